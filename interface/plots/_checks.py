"""Checks of the sampler, by ArviZ, and of the family against replicated data."""

import warnings
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from lifezoo.data.arrays import as_whole
from lifezoo.data.errors import LifezooError
from lifezoo.inference.nonparametric import survival_steps
from lifezoo.inference.posterior_fit import PosteriorFit
from lifezoo.inference.replicates import Design
from lifezoo.inference.result import Fit
from lifezoo.plots._axes import (
    DATA,
    MODEL,
    Panels,
    axes,
    bayesian,
    by_parameter,
    checked,
    finish,
    label_time,
    parameter_label,
    tick_logs,
)
from lifezoo.plots._observed import path


def trace(fit: Fit, parameter: str | None = None, ax: Panels = None) -> Any:
    """ArviZ's trace of each chain, with any divergences marked. See `prior_posterior`."""

    def draw(name: str, ax: Axes) -> None:
        values = _by_arviz("plot_trace", fit, name, ax, visuals={"trace": {"width": 0.5}})
        if values.min() > 0 and 30 < values.max() / values.min() < 1e200:
            ax.set_yscale("log")
            tick_logs(ax.yaxis, values.min(), values.max())

    return by_parameter(_with_draws(fit), parameter, ax, draw)


def rank(fit: Fit, parameter: str | None = None, ax: Panels = None) -> Any:
    """ArviZ's rank plot. Chains that agree stay in its envelope. See `prior_posterior`."""
    if len(_with_draws(fit)._draws) < 2:
        raise LifezooError("A rank plot compares chains, and this fit has one.")

    def draw(name: str, ax: Axes) -> None:
        _by_arviz("plot_rank", fit, name, ax, method="envelope")
        ax.set_ylabel("Each chain's cdf, less that of all")

    return by_parameter(fit, parameter, ax, draw)


def _with_draws(fit: Any) -> PosteriorFit:
    if not isinstance(fit, PosteriorFit):
        raise checked(fit)._needs_posterior("draws")
    return fit


def _by_arviz(function: str, fit: Any, name: str, ax: Axes, **options: Any) -> Any:
    """Have ArviZ draw one parameter on these axes, and give its draws."""
    import arviz as az
    import xarray as xr

    values = fit._space.values(fit._draws)[name]
    tree = az.from_dict({"posterior": {name: values}})
    if fit.method == "nuts":
        tree["sample_stats"] = fit._run.statistics[["diverging"]]
    figure, target = np.empty((), object), np.empty((), object)
    figure[()], target[()] = ax.figure, ax
    layout = xr.DataTree.from_dict({"/": xr.Dataset({"figure": figure, "plot": target})})
    by_chain = {"color": ["chain"], "overlay": ["chain"]}
    collection = az.PlotCollection(
        tree.posterior.to_dataset(), layout, None, by_chain, "matplotlib"
    )
    with warnings.catch_warnings(action="ignore", category=FutureWarning):  # ArviZ's, of xarray
        getattr(az, function)(tree, plot_collection=collection, **options)
    ax.set_title(parameter_label(fit, name), fontsize="medium")
    ax.spines[["top", "right"]].set_visible(False)
    return values


def predictive_check(
    fit: Fit, ax: Axes | None = None, *, replicates: int = 40, seed: int = 0
) -> Axes:
    """The data's survival curve among those of samples that the posterior predicts.

    Each sample has the data's entries, withdrawals and inspections, and gets the same estimator.

    Parameters
    ----------
    fit : Fit
        By any Bayesian method.
    ax : Axes, optional
    replicates, seed : int
    """
    sample = bayesian(fit)._sample(4000)
    generator, design = np.random.default_rng(as_whole(seed, "seed", 0)), Design(fit.data)
    points = generator.choice(sample, as_whole(replicates, "replicates", 1))
    curves = [path(survival_steps(design.simulate(fit._space, u, generator))) for u in points]
    steps, ax = survival_steps(fit.data), axes(ax)
    for index, curve in enumerate(curves):
        label = None if index else f"{len(curves)} predicted samples, censored alike"
        ax.plot(*curve, color=MODEL, alpha=0.25, linewidth=0.8, label=label)
    ax.plot(*path(steps), color=DATA, linewidth=1.8, label=f"the data ({steps.name})")
    ax.set_xlim(0, 1.15 * steps.last)
    ax.set_ylabel("Share still running")
    label_time(ax, fit)
    return finish(ax)
