"""Probability plots: of one life, or of each level of a regression."""

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from scipy import special

from lifezoo.common.arrays import Floats
from lifezoo.common.errors import LifezooError, unknown
from lifezoo.common.printing import number
from lifezoo.common.progress import may_be_slow
from lifezoo.data.lifetimes import rows_of
from lifezoo.inference.densities.regression.space import RegressionSpace
from lifezoo.inference.goodness.nonparametric import survival_steps
from lifezoo.inference.results.fit import Fit
from lifezoo.inference.results.result import Result, uncertain
from lifezoo.inference.results.uncertain_life import UncertainLife
from lifezoo.plots._axes import (
    BESIDE,
    DATA,
    OTHER,
    axes,
    finish,
    label_time,
    styles,
    text,
    tick_logs,
)
from lifezoo.plots._curves import LOG_H, with_band
from lifezoo.plots._observed import few, levels_of, observed, plotting_positions, span_of, within

_PAPERS: dict[str, tuple[Any, Any]] = {
    "weibull": (lambda F: np.log(-np.log1p(-F)), lambda y: -np.expm1(-np.exp(y))),
    "lognormal": (special.ndtri, special.ndtr),
}
_FRACTIONS = np.r_[
    10.0 ** np.arange(-15, -2), 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9, 0.99
]
_FRACTIONS = np.r_[_FRACTIONS, 0.999, 0.9999, 0.999999]


@may_be_slow("Drawing")
def probability(
    fit: Result,
    ax: Axes | None = None,
    *,
    paper: str = "weibull",
    prob: float | None = 0.95,
    by: str | None = None,
) -> Axes:
    """The share failed, on paper that makes one family a straight line.

    A regression gets points for each level, and the common fit's line for that level's units.

    Parameters
    ----------
    fit : Fit, Average or Distribution
        By any method.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.
    paper : {"weibull", "lognormal"}
        The family that is straight.
    prob : float or None
        The level of the band at each time: equal-tailed, or Wald's for maximum likelihood. None
        leaves the band out, as suits several fits on the same axes. A regression's levels have
        none.
    by : str, optional
        For a regression: the covariate whose values are the levels. By default they are its
        conditions or, if those are over twelve, its units in thirds by their fitted lives.

    Returns
    -------
    matplotlib.axes.Axes
        Its vertical axis takes plain fractions.

    Raises
    ------
    LifezooError
        If the paper is unknown.
    """
    if paper not in _PAPERS:
        raise LifezooError(unknown("paper", paper, _PAPERS))
    life = uncertain(fit)
    if (space := life.life.regression) and not life.life.is_one_life:
        return _by_level(life, space, axes(ax), paper, by)
    if by is not None:
        raise LifezooError("by is for a whole regression, and not for one life.")
    times = failed = np.empty(0)
    if life.data and life.life.population is None:
        steps, top = observed(life)
        times, failed = plotting_positions(steps, top)
        grid = _around(times, steps.last)
    else:
        grid = np.geomspace(*span_of(life), 200)
    ax, ends = with_band(life, ax, prob, grid, LOG_H, _failed)
    ax.lines[-1].set_label(f"{ax.lines[-1].get_label()}{_symbols(life, prob)}")
    if paper == "weibull" and (straight := life.weibull()):
        label = f"weibull, maximum likelihood{_symbols(straight, prob)}"
        ax.plot(
            grid, Fit(straight).distribution.cdf(grid), "--", color=OTHER, linewidth=1, label=label
        )
    if len(times):
        ax.plot(times, failed, "o", color=DATA, markersize=3.5, label=text(steps.name))
    if len(failed) < 2:
        failed = np.r_[failed, ends[:, [0, -1]].ravel()].clip(1e-9, 0.999)
    return finish(_on_paper(ax, paper, grid, failed), "lower right")


def _by_level(fit: UncertainLife, space: RegressionSpace, ax: Axes, paper: str, by: Any) -> Axes:
    if space.paths:
        raise LifezooError(
            "These units change their level. Plot the fit `at` one, or its residuals."
        )
    data, levels = fit.data, levels_of(space, fit.solution.peak, by)
    grid, shown = _around(data.time[data.event & (data.count > 0)], data.time.max()), [np.empty(0)]
    for (name, rows), (colour, marker) in zip(levels.items(), styles(len(levels)), strict=True):
        steps, some = survival_steps(rows_of(data, rows)), rows[few(len(rows), 400)]
        log_sf = fit.life.functions.logsf(
            np.r_[steps.first, steps.limit, grid][:, None],
            *fit.life.of_rows(some).reals(fit.solution.peak),
        )
        fitted = np.average(-np.expm1(log_sf), axis=1, weights=data.count[some])
        times, failed = plotting_positions(*within(steps, *(1 - fitted[:2])))
        ax.plot(grid, fitted[2:], color=colour, linewidth=1.2)
        label = text(name) + " (no failures)" * (not steps.survival.size)
        ax.plot(times, failed, marker, color=colour, markersize=4, label=label)
        shown.append(failed)
    ax.plot([], [], color=DATA, linewidth=1.2, label=text(f"the common fit: {space.family.name}"))
    label_time(ax, data)
    failed = np.concatenate(shown)
    return finish(
        _on_paper(ax, paper, grid, np.r_[failed, [0.01, 0.9] * (len(failed) < 2)]), BESIDE
    )


def _around(times: Floats, last: float) -> Floats:
    first = times.min(initial=last)
    ratio = max(last / first, 1.0) ** 0.15 if first < last else 2.0
    return np.geomspace(first / ratio, last * ratio, 200)


def _on_paper(ax: Axes, paper: str, grid: Floats, failed: Floats) -> Axes:
    forward, backward = _PAPERS[paper]

    def to_paper(F: Any) -> Any:
        return forward(np.clip(F, 1e-300, 1 - 1e-16))

    shown = to_paper(failed)
    low, high = shown.min() - 0.5 - np.ptp(shown) / 12, shown.max() + 0.3 + np.ptp(shown) / 20
    ax.set_xscale("log")
    ax.set_yscale("function", functions=(to_paper, lambda y: backward(np.minimum(y, 40))))
    ax.set(xlim=grid[[0, -1]], ylim=(backward(low), min(backward(high), 1 - 1e-12)))
    tick_logs(ax.xaxis, *grid[[0, -1]])
    ticks: list[float] = []
    for fraction in _FRACTIONS:
        if not ticks or to_paper(fraction) - to_paper(ticks[-1]) > (high - low) / 22:
            ticks.append(fraction)
    ax.yaxis.set_major_locator(ticker.FixedLocator(ticks))
    ax.yaxis.set_major_formatter(ticker.FuncFormatter(lambda F, _: f"{100 * F:.6g}%"))
    ax.yaxis.set_minor_locator(ticker.NullLocator())
    ax.set_ylabel(f"Share failed, on {paper.replace('w', 'W')} paper")
    return ax


def _symbols(fit: UncertainLife, prob: float | None) -> str:
    """For a legend: the parameters that engineers know by a letter, as the line has them."""
    if not (fit.symbols and fit.life.has_formula):
        return ""
    values = fit.life.values(fit.band(lambda life, u: u, prob or 0.5).centre)
    digits = 3 if fit.solution.priors else 4  # a median of draws has no more
    pairs = fit.symbols.items()
    return "\n" + ", ".join(
        f"{s} = {name} = {number(float(values[name]), digits)}" for name, s in pairs
    )


def _failed(log_H: Floats) -> Floats:
    return -np.expm1(-np.exp(log_H))
