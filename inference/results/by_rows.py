"""Tables that a regression gives: an answer for each row of a frame, and its terms as ratios."""

from collections.abc import Iterator
from functools import partial
from operator import methodcaller
from typing import Any, cast

import numpy as np
import pandas as pd

from lifezoo.common.arrays import Floats, Indices, blocks
from lifezoo.common.errors import LifezooError
from lifezoo.common.progress import track
from lifezoo.common.wording import joined
from lifezoo.inference.decisions.quantities import Quantity, Target, distinctly_labelled, resolve
from lifezoo.inference.densities.regression.space import RegressionSpace
from lifezoo.inference.densities.request import LIFE
from lifezoo.inference.densities.space import Space
from lifezoo.inference.lives.life import Life
from lifezoo.inference.lives.regression import RegressionLife, regression_of, rows_of_frame
from lifezoo.inference.results.uncertain_life import UncertainLife

_RATIOS = {"time": "time ratio", "hazard": "hazard ratio", "odds": "odds ratio"}
_CELLS = 2**20
"""The draws × rows that are worked out at once."""


def predictions(basis: UncertainLife, frame: Any, target: Target, prob: float) -> pd.DataFrame:
    """As `Fit.predict`."""
    space = regression_of(basis.space)
    wanted, (rows, which) = resolve(target, basis.life), rows_of_frame(space, frame)
    if any(item.is_named for item in wanted.items):
        raise LifezooError("Predict a quantity of the life, such as lifezoo.reliability(t).")
    each = RegressionLife(space).of_frame(rows)  # a fault in any row is refused before the work
    basis.check_rows(rows)
    most = _CELLS // min(basis.solution.size, 4000)
    parts = [
        (view, own[some])
        for view, own in _bounded_alike(basis, each, rows)
        for some in blocks(len(own), most)
    ]
    tables = {}
    for item in distinctly_labelled(list(wanted.items)):
        ends = np.empty((len(rows), 3))
        for view, some in track(parts, "Predicting"):
            band = view.band(partial(_of_rows, item, rows.iloc[some]), prob)
            ends[some] = item.natural(np.column_stack([band.centre, band.lower, band.upper]))
            ends[some, 1:] *= 1.0 if band.interval else np.nan  # your own estimator has none
        for code, is_doubted in basis.doubted(rows, item.age + ends[:, 0] * item.is_life).items():
            if is_doubted.any():
                ends[is_doubted] = np.nan
                basis.warn(
                    code,
                    f"{is_doubted[which].sum():,} rows have no answer: they lie beyond data that "
                    "refute the model.",
                )
        index = frame.index if isinstance(frame, pd.DataFrame) else None
        tables[item.label] = pd.DataFrame(ends[which], index, ["estimate", "lower", "upper"])
    return pd.concat(tables, axis=1) if wanted.shape else tables[wanted.items[0].label]


def _bounded_alike(
    basis: UncertainLife, each: RegressionLife, rows: pd.DataFrame
) -> Iterator[tuple[UncertainLife, Indices]]:
    """Sets of rows that the same survivors bound, each with the life at one of those rows."""
    space = each.space
    if not (space.separation and space.first_effect and each.coded):
        yield basis, np.arange(len(rows))
        return
    bearings = space.separation.bearings(each.coded.parts[space.first_effect][0])
    for own in (np.flatnonzero(bearings == bearing) for bearing in np.unique(bearings)):
        (values,) = rows.iloc[own[:1]].to_dict("records")
        values = {k: v for k, v in values.items() if str(k) != space.request.random}
        yield basis.view(methodcaller("at", values)), own


def _of_rows(item: Quantity, rows: pd.DataFrame, life: Life, u: Floats) -> Floats:
    """A quantity on its real line, by point and row. Each pair is a point of the plain family."""
    reals = RegressionLife(cast(RegressionSpace, life.space)).of_frame(rows).reals(u[:, None])
    points = np.stack(np.broadcast_arrays(np.empty((len(u), len(rows))), *reals)[1:], axis=-1)
    plain = Life(Space(life.space.family), life.modes)
    return item.of(plain).real(points.reshape(-1, len(reals))).reshape(len(u), len(rows))


def term_ratios(basis: UncertainLife, prob: float) -> pd.DataFrame:
    """As `Fit.ratios`."""
    space, estimator, rows, notes = basis.space, basis.estimator, {}, {}
    names = [
        [*space.free][axis] for k in (LIFE, *space.mode_effects) for axis in space.axes.get(k, ())
    ]
    for name in names:
        if all(name in each.life.space.free for each in basis.components):
            (item,) = resolve(name, basis.life).items
            kind, middle = estimator.central_kind, estimator.bound(item, 0.5)
            ends = basis.widened(estimator.interval(item, prob, kind), item, prob, kind)
            if basis.survivors(name) is not None:  # the prior alone gives the middle and far end
                middle, ends = np.nan, (-np.inf, ends[1]) if middle < 0 else (ends[0], np.inf)
            with np.errstate(over="ignore"):
                rows[name] = np.exp([middle, *ends])
            if others := _also_moved(basis, name):
                notes[name] = f"It also acts on {joined(others)}, so this is not its whole effect."
    if not rows:
        raise LifezooError("This fit has no free coefficient that acts on the life.")
    columns = [_RATIOS[space.request.effect], "lower", "upper"]
    table = pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("term")
    return table.assign(note=[notes.get(name, "") for name in rows]) if notes else table


def _also_moved(basis: UncertainLife, term: str) -> list[str]:
    """The parameters on which a term of the life's formula also acts, in any of the models."""
    spaces = [each.life.space for each in basis.components]
    moved = [n for s in spaces for n in s.baseline.family.parameters if f"{n}:{term}" in s.free]
    return list(dict.fromkeys(moved))
