"""A regression's own plots: life against a stress, the coefficients, and the residuals."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from lifezoo.common.arrays import Floats, as_probability
from lifezoo.common.errors import LifezooError
from lifezoo.common.printing import number, percent
from lifezoo.common.progress import may_be_slow
from lifezoo.common.wording import label
from lifezoo.data.covariates.cells import codes, find_column, levels_of, numbers
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference.decisions.quantities import life
from lifezoo.inference.densities.regression.condition import asked
from lifezoo.inference.densities.regression.space import RegressionSpace
from lifezoo.inference.goodness.nonparametric import survival_steps
from lifezoo.inference.lives import residuals as cox_snell
from lifezoo.inference.lives.regression import regression_of
from lifezoo.inference.results.fit import Fit
from lifezoo.inference.results.result import Result, uncertain
from lifezoo.inference.results.uncertain_life import UncertainLife
from lifezoo.plots._axes import (
    BESIDE,
    DATA,
    MODEL,
    OTHER,
    axes,
    finish,
    label_time,
    text,
    tick_logs,
)
from lifezoo.plots._observed import few, plotting_positions

_MULTIPLIED = {"time": "life", "hazard": "the hazard", "odds": "the odds of failure"}


@may_be_slow("Drawing")
def life_stress(
    fit: Result,
    ax: Axes | None = None,
    *,
    stress: str | None = None,
    q: float = 0.1,
    prob: float = 0.95,
) -> Axes:
    """A life and its band against one covariate, with the median life and the units' times.

    Parameters
    ----------
    fit : Fit or Average
        A regression. If it came from `at`, the curves run out to that condition, and the other
        covariates have its values. Otherwise they have those that are typical of the data.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.
    stress : str, optional
        The covariate. By default the formula's first.
    q : float
        The share that has failed at the life which gets the band: 0.1 for B10.
    prob : float
        The level of that band.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    LifezooError
        If the fit has no such covariate.

    Examples
    --------
    >>> import lifezoo as lz
    >>> data = lz.datasets.load("insulating_fluid")
    >>> fit = lz.fit(data, "weibull", formula="log(kv)", method="mle")
    >>> lz.plots.life_stress(fit.at(kv=20)).get_xlabel()
    'kv'
    """
    basis, space = _regression(uncertain(fit))
    q, prob = as_probability(q, "q"), as_probability(prob, "prob")
    if not space.covariates.columns:
        raise LifezooError("This fit has groups, but no covariate to plot the life against.")
    columns, frame = space.covariates.columns, basis.data.covariates
    column = columns[0] if stress is None else find_column(stress, columns)
    condition = basis.condition
    held = condition.values if condition else {name: _typical(frame[name]) for name in columns}
    group = condition.group if condition else len(space.covariates.groups)

    def along(model: Any, values: Any) -> Any:
        table = asked({name: [held[name]] * len(values) for name in columns} | {column: values})
        return model.of_table(table, np.full(len(values), group) if space.sd else None)

    ax, (levels, scale) = axes(ax), _axis_of(space, column)
    if levels:
        seen, here = 0.2 + codes(frame[column], levels), np.nan  # beside each level's own life
        x = 1.0 * np.arange(len(levels))
    else:
        seen, here = numbers(frame[column]), float(held[column])
        met = numbers(space.covariates.seen.covariates[column])
        x = np.linspace(met.min(initial=here), met.max(initial=here), 60)

    def log_life(log_H: float, model: Any, u: Floats) -> Floats:
        return np.asarray(
            model.functions.log_t(log_H, *along(model, levels or x).reals(u[:, None]))
        )

    for share in dict.fromkeys([q, 0.5]):
        band = basis.band(partial(log_life, np.log(-np.log1p(-share))), prob)
        lower, centre, upper = np.exp(np.clip([band.lower, band.centre, band.upper], -600, 600))
        name, style = life(share).label, "o" if levels else "-" if share == q else "--"  # type: ignore[union-attr]
        fill = "full" if share == q else "none"
        ax.plot(x, centre, style, color=MODEL, fillstyle=fill, label=name)
        if share == q:
            shade: dict[str, Any] = {"color": MODEL, "label": f"{percent(prob)} {band.interval}"}
            if levels:
                ax.vlines(x, lower, upper, linewidth=9, alpha=0.3, **shade)
            else:
                ax.fill_between(x, lower, upper, alpha=0.2, linewidth=0, **shade)

    of_units = along(basis.life, frame[column].to_numpy())
    times = cox_snell.moved(of_units, basis.data, basis.solution.peak)
    _marks(ax, times, seen, ("failed", "still running"))
    if condition and not levels:
        ax.axvline(here, color=OTHER, linewidth=1, label=text(f"{column} = {label(held[column])}"))
    others = ", ".join(f"{name} = {label(held[name])}" for name in columns if name != column)
    title = f"With all units moved to {others}" if others else ""
    if space.paths:
        title = f"With each unit moved to its last {column}" + f", and to {others}" * bool(others)
    ax.set_title(text(title), fontsize="small")
    _label_stress(ax, column, levels, scale)
    ax.set_yscale("log")
    label_time(ax, basis.data, "y")
    tick_logs(ax.yaxis, *ax.get_ylim())
    return finish(ax, BESIDE if levels else "best")


@may_be_slow("Drawing")
def coefficients(fit: Fit, ax: Axes | None = None, *, prob: float = 0.95) -> Axes:
    """Each term's effect and its interval: the factor from its least to its greatest value.

    That puts terms of different units on one axis. Each label gives the coefficient itself.

    Parameters
    ----------
    fit : Fit
        A regression, by a method that has intervals.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.
    prob : float
        The level of the intervals, which for a posterior are equal-tailed about the median.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    LifezooError
        If the fit has no free coefficients, or no intervals.
    """
    (basis, space), rows, labels = _regression(uncertain(fit).one_model()), [], []
    names, kind = list(space.free), basis.estimator.central_kind
    for target, predictor in space.predictors.items():
        spans = np.ptp(predictor.raw(space.covariates.seen.covariates)[0], axis=1)
        for axis, span in zip(space.axes[target], spans, strict=True):
            ends, middle = basis.interval(names[axis], prob, kind), basis.median(names[axis])
            factors = np.exp(np.clip(span * np.array([middle, *ends]), -600, 600))
            rows.append([*factors, target in space.effects])
            labels.append(text(f"{names[axis]} = {number(middle, 3)}"))
    if not rows:
        raise LifezooError("This fit has no free coefficient to plot.")
    (middle, lower, upper, is_life), heights = np.array(rows).T, np.arange(len(rows))
    if ax is None:
        figure: Any = (ax := axes(None)).figure
        figure.set_figheight(max(2.2, 1.2 + 0.28 * len(rows)))
    multiplied = _MULTIPLIED[space.covariates.effect]
    for on_life, colour, what in ((True, MODEL, multiplied), (False, OTHER, "a parameter")):
        if (shown := is_life == on_life).any():
            ax.hlines(heights[shown], lower[shown], upper[shown], color=colour)
            legend = f"on {what}, with {percent(prob)}"
            ax.plot(middle[shown], heights[shown], "o", color=colour, label=legend)
    ax.axvline(1, color=DATA, linewidth=0.8)
    ax.set(xscale="log", xlabel="Factor, across the term's range", ylim=(len(rows) - 0.4, -1.2))
    ax.set_yticks(heights, labels, fontsize="small")
    tick_logs(ax.xaxis, *ax.get_xlim())
    return finish(ax)


@may_be_slow("Drawing")
def residuals(fit: Result, ax: Axes | None = None, *, against: str | None = None) -> Axes:
    """Cox and Snell's residuals: each unit's fitted cumulative hazard at its own time.

    If the model is right they are standard exponential lives, censored as the units were. So their
    own cumulative hazard, which allows for the censoring, follows the diagonal.

    Parameters
    ----------
    fit : Fit or Average
        A regression. An average shows its leading family's.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.
    against : str, optional
        Plot each unit's residual against this column instead, which need not be in the formula.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    LifezooError
        If the fit has no covariates, or the data have no such column.
    """
    basis, _ = _regression(uncertain(fit))
    exposures, ax = cox_snell.residuals(basis.life, basis.data, basis.solution.peak), axes(ax)
    if against is not None:
        cells = basis.data.covariates[find_column(against, basis.data.covariates.columns)]
        levels = [] if cells.dtype.kind in "biuf" else levels_of(cells, 100, "Choose another.")
        _marks(
            ax,
            exposures,
            codes(cells, levels) if levels else numbers(cells),
            ("failed", "at least"),
        )
        ax.axhline(np.log(2), color=MODEL, linewidth=1, label="half should lie above")
        _label_stress(ax, cells.name, levels, "linear")
        ax.set(yscale="log", ylabel="Cox–Snell residual")
    else:
        steps = survival_steps(exposures)
        x, failed = plotting_positions(steps, 1.0)
        if not len(x):
            raise LifezooError("There are too few failures to show the residuals' distribution.")
        line, order = np.geomspace(x[0] / 1.5, x[-1] * 1.5, 100), exposures.time.argsort()
        so_far = np.interp(
            line, exposures.time[order], (exposures.count * exposures.event)[order].cumsum()
        )
        reach = np.exp(2 / np.sqrt(np.maximum(so_far, 1)))
        ax.fill_between(line, line / reach, line * reach, color="0.88", label="two standard errors")
        ax.plot(line, line, color=MODEL, label="if the model is right")
        hazards = steps.first - np.log1p(-failed)
        ax.plot(x, hazards, "o", color=DATA, markersize=3.5, label=steps.name)
        ax.set(xscale="log", xlabel="Cox–Snell residual")
        ax.set(yscale="log", ylabel="Their cumulative hazard")
        tick_logs(ax.xaxis, *ax.get_xlim())
    tick_logs(ax.yaxis, *ax.get_ylim())
    return finish(ax)


def _regression(life: UncertainLife) -> tuple[UncertainLife, RegressionSpace]:
    """The life, or the whole regression in place of a mix of conditions, and its space."""
    return life if life.life.has_formula else life.whole, regression_of(life.space)


def _typical(cells: "pd.Series[Any]") -> Any:
    """A value that some unit has: the middle one of numbers, and else the commonest."""
    if cells.dtype.kind in "iuf":
        return cells.quantile(0.5, interpolation="lower")
    return cells.value_counts().index[0]


def _axis_of(space: RegressionSpace, column: Any) -> tuple[list[str], str]:
    """A covariate's levels, if it has any, and the scale that suits its term."""
    frame, scale = space.covariates.data.covariates, "linear"
    for terms in space.covariates.terms.values():
        if column in terms.texts:
            return terms.texts[column], "linear"
        for factor in terms.factors:
            if [cells.name for cells in terms.cells(factor, frame).values()] == [column]:
                if factor.text in terms.levels:
                    return terms.levels[factor.text], "linear"
                if factor.function in ("log", "log10") and (frame[column] > 0).all():
                    scale = "log"
    return [], scale


def _label_stress(ax: Axes, column: Any, levels: list[str], scale: str) -> None:
    ax.set(xscale=scale, xlabel=text(str(column)))
    if levels:
        ax.set_xticks(range(len(levels)), map(text, levels), rotation=90 * (len(levels) > 8))
        ax.set_xlim(-0.5, len(levels) - 0.5)
    elif scale == "log":
        tick_logs(ax.xaxis, *ax.get_xlim())
        ax.xaxis.set_minor_locator(ticker.NullLocator())


def _marks(ax: Axes, data: Lifetimes, x: Any, names: tuple[str, str]) -> None:
    """Each row's time, with a line down to the start of an interval."""
    for is_failed, marker, name in zip((True, False), "x^", names, strict=True):
        (rows,) = np.nonzero((data.event == is_failed) & (data.count > 0) & (data.time > 0))
        if (rows := rows[few(len(rows))]).size:
            style: dict[str, Any] = {"markersize": 4.5, "fillstyle": "none", "alpha": 0.7}
            ax.plot(x[rows], data.time[rows], marker, color=DATA, label=name, **style)
            rows = rows[is_failed & (data.lower[rows] > 0) & (data.lower[rows] < data.upper[rows])]
            ax.vlines(x[rows], data.lower[rows], data.upper[rows], color=DATA, linewidth=0.6)
