"""The plot of a decision."""

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from lifezoo.common.errors import LifezooError
from lifezoo.inference.planning.decision import Decision, described
from lifezoo.inference.planning.outlook import Outlook
from lifezoo.plots._axes import DATA, MODEL, OTHER, axes, finish, text
from lifezoo.plots._repairs import mcf


def decision(result: Decision, ax: Axes | None = None) -> Axes:
    """What a decision rests on: such as the returns by period, or the cost by age of replacement.

    Parameters
    ----------
    result : Decision
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    LifezooError
        If it is given anything else.
    """
    if not isinstance(result, Decision):
        raise LifezooError(
            "Give the result of a function such as lifezoo.warranty or lifezoo.spares."
        )
    if isinstance(result, Outlook):
        return mcf(result.life, ax, prob=result.to_dict()["prob"])
    curve, ax = described(result).curve, axes(ax)
    x, y, style = np.asarray(curve.x), np.asarray(curve.y, float), "o" if curve.is_discrete else "-"
    ax.plot(x, y, style, color=MODEL, markersize=4, label=curve.line or None)
    if curve.band:
        lower, upper = (np.asarray(end, float) for end in curve.band[:2])
        if curve.is_discrete:
            known = np.r_[y, lower, upper, curve.level[0] if curve.level else 0.0]
            lower, upper = np.minimum([lower, upper], 1.5 * known[np.isfinite(known)].max())
            ax.vlines(x, lower, upper, MODEL, linewidth=4, alpha=0.3, label=curve.band[2])
        elif (lower < upper).any():
            ax.fill_between(
                x, lower, upper, color=MODEL, alpha=0.2, linewidth=0, label=curve.band[2]
            )
    if curve.level:
        ax.axhline(curve.level[0], color=DATA, linestyle="--", linewidth=1, label=curve.level[1])
    if curve.chosen:
        ax.plot(*curve.chosen[:2], "D", color=OTHER, label=curve.chosen[2])
    if curve.names:
        names = [text(name[:20]) for name in curve.names]
        ax.set_xticks(x, names, rotation=90 * (len(names) > 5))
    elif curve.is_discrete:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    if len(x) > 1:
        ax.set_ylim(bottom=0)
    ax.set(xlabel=text(curve.x_label), ylabel=text(curve.y_label))
    return finish(ax)
