"""Plots of repairs: the mean cumulative function, each machine's events, and Duane's."""

from typing import cast

import numpy as np
from matplotlib.axes import Axes

from lifezoo.common.arrays import Floats
from lifezoo.common.errors import LifezooError
from lifezoo.common.printing import percent
from lifezoo.common.progress import may_be_slow
from lifezoo.data.repairs import Repairs
from lifezoo.inference.lives.repaired import of_fleet
from lifezoo.inference.results.result import Result, life_behind
from lifezoo.inference.results.uncertain_life import UncertainLife
from lifezoo.plots._axes import BESIDE, DATA, MODEL, OTHER, axes, finish, text, tick_logs
from lifezoo.plots._observed import few

_MOST_MACHINES = 60


@may_be_slow("Drawing")
def mcf(subject: Repairs | Result, ax: Axes | None = None, *, prob: float = 0.95) -> Axes:
    """The mean cumulative function with Lawless and Nadeau's band, and any fit's mean count.

    Parameters
    ----------
    subject : Repairs, or a Fit or an Average of them
    ax : matplotlib.axes.Axes, optional
    prob : float
        The level of the bands.

    Returns
    -------
    matplotlib.axes.Axes
    """
    (data, life), ax = _repairs_of(subject), axes(ax)
    table, first = data.mcf_band(prob=prob), data.begins.min()
    ages = np.r_[first, table.index, data.age.max()]
    estimate, lower, upper = (
        np.r_[0.0, own, own[-1:] if len(own) else 0.0]
        for own in table[["estimate", "lower", "upper"]].to_numpy().T
    )
    ax.step(ages, estimate, where="post", color=DATA, label="the data (Nelson)")
    ax.fill_between(
        ages,
        lower,
        upper,
        step="post",
        color="0.85",
        linewidth=0,
        label=f"its {percent(prob)} band",
    )
    if life:
        grid, counts = _fitted(life, first)
        ax.plot(grid, counts, color=MODEL, label="the fit")
    ax.set(
        xlabel=_age(data),
        ylabel="Mean repairs of a machine" + f", from age {first:g}" * bool(first),
        ylim=(0, None),
    )
    return finish(ax, "upper left")


def events(subject: Repairs | Result, ax: Axes | None = None) -> Axes:
    """Each machine's span of observation, with its repairs. Of many machines, 60 are drawn.

    Parameters
    ----------
    subject : Repairs, or a Fit or an Average of them
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    (data, _), ax = _repairs_of(subject), axes(ax)
    order = np.lexsort((data.ends, np.bincount(data.machine)))
    shown = order[np.unique(np.linspace(0, len(order) - 1, _MOST_MACHINES).round().astype(int))]
    heights = np.full(len(order), np.nan)
    heights[shown] = np.arange(len(shown))
    ax.hlines(
        heights[shown], data.begins[shown], data.ends[shown], "0.6", linewidth=0.8, label="watched"
    )
    ax.plot(
        data.age[data.event],
        heights[data.machine[data.event]],
        "o",
        color=OTHER,
        markersize=3,
        label="repair",
    )
    named = shown[:: 1 + len(shown) // 21]
    ax.set_yticks(heights[named], [text(data.machines[i][:20]) for i in named], fontsize="small")
    some = f"{len(shown)} of {len(order)} machines" if len(shown) < len(order) else "Machine"
    ax.set(xlabel=_age(data), ylabel=f"{some}, by number of repairs")
    return finish(ax, BESIDE)


@may_be_slow("Drawing")
def duane(subject: Repairs | Result, ax: Axes | None = None) -> Axes:
    """The cumulative MTBF against age, on log scales, where a power law is a straight line.

    Parameters
    ----------
    subject : Repairs, or a Fit or an Average of them
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    LifezooError
        If there are no repairs, or no machine was watched from new.
    """
    data, life = _repairs_of(subject)
    if data.begins.min() > 0 or not data.event.any():
        raise LifezooError("Duane's plot needs repairs, counted from new.")
    ages, ax = np.unique(data.age[data.event]), axes(ax)
    ages = ages[few(len(ages), 300)]
    ax.plot(
        ages,
        ages / data.mcf(ages),
        "o",
        color=DATA,
        markersize=3.5,
        label="cumulative, of the data",
    )
    if life:
        grid, counts = _fitted(life, ages[0], from_new=True)
        ax.plot(grid, grid / counts, color=MODEL, label="cumulative, of the fit")
        ax.plot(
            np.sqrt(grid[1:] * grid[:-1]),
            np.diff(grid) / np.diff(counts),
            "--",
            color=OTHER,
            label="instantaneous, of the fit",
        )
    ax.set(xscale="log", yscale="log", xlabel=_age(data), ylabel="MTBF")
    tick_logs(ax.xaxis, *ax.get_xlim())
    tick_logs(ax.yaxis, *ax.get_ylim())
    return finish(ax)


def _repairs_of(subject: object) -> tuple[Repairs, UncertainLife | None]:
    life = life_behind(subject)
    if not isinstance(data := life.data if life else subject, Repairs):
        raise LifezooError("Give lifezoo.Repairs, or a fit of them.")
    return data, life


def _fitted(life: UncertainLife, first: float, from_new: bool = False) -> tuple[Floats, Floats]:
    """Ages from the first, and the machines' fitted mean count: since then, or since new."""
    data = cast(Repairs, life.data)
    ages, rows = (
        np.geomspace(first or data.age.max() / 250, data.age.max(), 60),
        np.flatnonzero(~data.event),
    )
    rows, counts = rows[:: 1 + len(rows) // 200], np.zeros(60)
    for _, weight, model, solution in life.components:
        u = solution.points(100) if solution.priors else solution.peak[None]
        means = np.exp(of_fleet(model, rows, u, ages)[0]).mean(axis=1)
        counts += weight * np.exp(np.log(means + 1e-300).mean(axis=0))  # smoother than a median
    return ages, counts - counts[0] * bool(first and not from_new)


def _age(data: Repairs) -> str:
    return f"Age ({text(data.unit[:40])})" if data.unit else "Age"
