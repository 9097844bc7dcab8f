"""A regression as plain data: its formulas' text, their levels and bases, and the covariates."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lifezoo.common.wording import label
from lifezoo.data.covariates.cells import find_column
from lifezoo.data.covariates.parsing import parse
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference.densities.regression.condition import Condition
from lifezoo.inference.densities.regression.covariates import Covariates
from lifezoo.inference.densities.regression.predictor import Basis
from lifezoo.inference.densities.regression.space import RegressionSpace
from lifezoo.inference.densities.request import Request
from lifezoo.inference.densities.space import Space
from lifezoo.models.family import Family


def regression_record(space: RegressionSpace) -> dict[str, Any]:
    """A regression's formulas, with the levels and bases that define its coordinates."""
    asked = space.covariates.request
    return {
        "formulas": asked.formulas,
        "effect": asked.effect,
        "random": asked.random,
        "levels": space.covariates.levels,
        "with_priors": space.with_priors,
        "bases": {
            target: [predictor.basis.centre.tolist(), predictor.basis.to_user.tolist()]
            for target, predictor in space.predictors.items()
        },
    }


def has_later_terms(space: Space) -> bool:
    """Whether a formula has a spline or a comparison, which came with format 3."""
    factors = (factor for each in space.predictors.values() for factor in each.terms.factors)
    return any(factor.df or factor.compares for factor in factors)


def condition_record(condition: Condition | None) -> dict[str, Any] | None:
    """A condition's values, by the covariates' names."""
    if condition is None:
        return None
    return {
        str(name): [*map(as_plain, value)] if isinstance(value, list) else as_plain(value)
        for name, value in condition.values.items()
    }


def used_columns(
    spaces: list[RegressionSpace], frame: pd.DataFrame, prefix: str = "covariate", axis: str = "row"
) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """The records and the arrays of a frame's covariates in use, and last of the rows' numbers.

    No other column is stored, nor a frame's own index: a file is made to be passed on.
    """
    covariates = [space.covariates for space in spaces]
    used = {name for each in covariates for name in (*each.columns, each.random)}
    is_numbered = frame.index.name == "row" and frame.index.dtype.kind == "i"
    rows = frame.index if is_numbered else pd.RangeIndex(len(frame))
    every: list[tuple[Any, Any]] = [(name, cells) for name, cells in frame.items() if name in used]
    columns, arrays = [], {}
    for number, (name, cells) in enumerate([*every, (rows.name, rows)]):
        column, values = {"name": as_plain(name)}, np.asarray(cells)
        if isinstance(cells.dtype, pd.CategoricalDtype):
            levelled = pd.Categorical(cells).remove_unused_categories()
            column |= {"levels": [*map(as_plain, levelled.categories)], "is_categorical": True}
            values = levelled.codes
        elif values.dtype.kind not in "biuf":
            values, levels = cells.factorize()
            column |= {"levels": [*map(as_plain, levels)], "is_categorical": False}
        columns.append(column)
        arrays[f"{prefix}_{number}"] = axis, values
    return columns, arrays


def as_plain(value: Any) -> Any:
    """A cell as JSON can hold it."""
    value = value.item() if isinstance(value, np.number | np.bool_) else value
    return value if isinstance(value, str | int | float | None) else label(value)


def frame_of(columns: list[dict[str, Any]], arrays: Any, prefix: str = "covariate") -> pd.DataFrame:
    """The inverse of `used_columns`."""
    cells = []
    for number, column in enumerate(columns):
        values = arrays[f"{prefix}_{number}"].to_numpy()
        if column.get("is_categorical"):
            values = pd.Categorical.from_codes(values, column["levels"])
        elif "levels" in column:
            values = np.array([*column["levels"], None], object)[values]
        cells.append(values)
    *names, index_name = (column["name"] for column in columns)
    frame = pd.DataFrame(dict(enumerate(cells[:-1])), pd.Index(cells[-1], name=index_name))
    return frame.set_axis(names, axis=1)


def space_of(
    record: Mapping[str, Any], data: Lifetimes, family: Family, fixed: Any
) -> RegressionSpace:
    """The inverse of `regression_record`, for data that have their covariates."""
    asked = Request(record["formulas"], record["effect"], record["random"])
    _restore_types(data.covariates, asked, record["levels"])
    bases = {
        target: Basis(np.array(centre), np.reshape(to_user, (len(centre) - 1,) * 2))
        for target, (centre, to_user) in record["bases"].items()
    }
    covariates = Covariates(data, asked, record["levels"])
    return RegressionSpace(covariates, family, fixed, record["with_priors"], bases)


def _restore_types(frame: pd.DataFrame, asked: Request, levels: Mapping[str, Any]) -> None:
    """Read back decimals, dates and durations from their text, which may be in NumPy's form."""
    uses = [] if asked.random is None else [([asked.random], levels["groups"])]
    for target, text in asked.formulas.items():
        factors = (factor for term in parse(text) for factor in term)
        for factor in factors:
            names = [name for name in factor.names if name not in factor.texts]
            uses.append((names, levels["terms"][target].get(factor.text)))
    for names, known in uses:
        for name in (find_column(typed, frame.columns) for typed in names):
            if frame[name].dtype.kind in "biuf":
                continue
            if known is None:
                frame[name] = frame[name].astype(float)
            elif not {*map(label, frame[name].unique())} <= {*known}:
                frame[name] = frame[name].map(_as_pandas_writes)


def _as_pandas_writes(text: str | int) -> str:
    return label(pd.Timestamp(text) if re.match(r"\d{4}-", str(text)) else pd.Timedelta(text))
