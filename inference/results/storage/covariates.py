"""A regression as plain data: its formulas' text, their levels and bases, and the covariates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lifezoo.common.wording import label
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference.target.regression.condition import Condition
from lifezoo.inference.target.regression.covariates import Covariates, Request
from lifezoo.inference.target.regression.predictor import Basis
from lifezoo.inference.target.regression.space import RegressionSpace
from lifezoo.models.family import Family


def regression_record(space: RegressionSpace) -> tuple[dict[str, Any], dict[str, Any]]:
    """The record, and the arrays that go beside the times."""
    asked, frame = space.covariates.request, space.covariates.data.covariates
    columns, arrays = [], {}
    every: list[tuple[Any, Any]] = [*frame.items(), (frame.index.name, frame.index)]
    for number, (name, cells) in enumerate(every):
        column, values = {"name": _plain(name)}, np.asarray(cells)
        if isinstance(cells.dtype, pd.CategoricalDtype):
            own = pd.Categorical(cells)
            column |= {"levels": [*map(_plain, own.categories)], "is_categorical": True}
            values = own.codes
        elif values.dtype.kind not in "biuf":
            values, levels = pd.factorize(values)
            column |= {"levels": [*map(_plain, levels)], "is_categorical": False}
        columns.append(column)
        arrays[f"covariate_{number}"] = "row", values
    record = {
        "formulas": asked.formulas,
        "effect": asked.effect,
        "random": asked.random,
        "levels": space.covariates.levels,
        "with_priors": space.with_priors,
        "bases": {
            target: [predictor.basis.centre.tolist(), predictor.basis.to_user.tolist()]
            for target, predictor in space.predictors.items()
        },
        "columns": columns,
        "condition": space.condition
        and {str(name): _plain(value) for name, value in space.condition.values.items()},
    }
    return record, arrays


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.number | np.bool_) else value
    return value if isinstance(value, str | int | float | None) else label(value)


def space_of(
    record: Mapping[str, Any], arrays: Any, data: Lifetimes, family: Family, fixed: Any
) -> tuple[RegressionSpace, Condition | None]:
    """The inverse of `regression_record`. The data gain their covariates."""
    columns = []
    for number, column in enumerate(record["columns"]):
        values = arrays[f"covariate_{number}"].to_numpy()
        if column.get("is_categorical"):
            values = pd.Categorical.from_codes(values, column["levels"])
        elif "levels" in column:
            values = np.array([*column["levels"], None], object)[values]
        columns.append(values)
    *names, index_name = (column["name"] for column in record["columns"])
    frame = pd.DataFrame(dict(enumerate(columns[:-1])), pd.Index(columns[-1], name=index_name))
    data.covariates = frame.set_axis(names, axis=1)
    asked = Request(record["formulas"], record["effect"], record["random"])
    covariates = Covariates(data, asked, record["levels"])
    bases = {
        target: Basis(np.array(centre), np.reshape(to_user, (len(centre) - 1,) * 2))
        for target, (centre, to_user) in record["bases"].items()
    }
    condition = None if record["condition"] is None else Condition(covariates, record["condition"])
    return RegressionSpace(covariates, family, fixed, record["with_priors"], bases), condition
