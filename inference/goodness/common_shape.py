"""Whether a regression's shape is the same at every level of each covariate."""

from contextlib import suppress
from copy import copy

import numpy as np
import pandas as pd
from scipy import special

from lifezoo._engine.newton import Summit
from lifezoo.common.arrays import Indices
from lifezoo.common.errors import LifezooError, NoEstimateError
from lifezoo.common.progress import track
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference.densities.likelihood import Likelihood, cached
from lifezoo.inference.densities.maximum import maxima, refuse_weights
from lifezoo.inference.densities.model import Model
from lifezoo.inference.densities.regression.space import RegressionSpace
from lifezoo.inference.densities.search import from_nearby
from lifezoo.inference.densities.space import Space
from lifezoo.inference.goodness.pooling import FEW_LEVELS
from lifezoo.inference.lives.regression import regression_of

LEAST_FAILURES = 3
"""A level with fewer shows no shape of its own, and shares that of the level with the most."""


def shape_of(space: Space) -> str:
    """The last free parameter that is a shape. A generator's own come before the baseline's."""
    shapes = [name for name, each in space.baseline.free.items() if each.role == "shape"]
    shapes = [name for name in shapes if name not in space.axes]
    if not shapes:
        raise LifezooError(f"This fit of {space.family.name} has no shape that all levels share.")
    return shapes[-1]


@cached
def shape_tests(likelihood: Likelihood) -> pd.DataFrame:
    """For each covariate, the likelihood ratio test against a shape for each of its levels."""
    space = regression_of(likelihood.space)
    refuse_weights(likelihood.sample, "likelihood ratio test")
    shape, covariates, rows = shape_of(space), space.covariates, {}
    common, data = maxima(likelihood)[0], covariates.data
    steady = [name for name in covariates.columns if name not in covariates.changing]
    for column in track(steady, "Testing for one shape"):
        levels, statistic = _levels(data, data.covariates[column]), np.nan
        if (count := len(np.unique(levels))) > 1:
            with suppress(NoEstimateError):  # as where a level's failures share one inspection
                statistic = max(2 * (_freed(space, shape, levels, common) - common.value), 0.0)
        rows[column] = shape, count, statistic, special.chdtrc(max(count - 1, 1), statistic)
    table = pd.DataFrame.from_dict(
        rows, "index", columns=["shape", "levels", "statistic", "p_value"]
    )
    return table.rename_axis("covariate")


def _levels(data: Lifetimes, cells: "pd.Series[float]") -> Indices:
    if cells.dtype.kind in "iuf" and cells.nunique() > 2 * FEW_LEVELS:
        cells = pd.qcut(cells, 3, labels=False, duplicates="drop")
    levels = cells.factorize()[0]
    failures = np.bincount(levels, data.count * data.event)
    is_own = (failures >= LEAST_FAILURES) & (failures.argsort()[::-1].argsort() < 2 * FEW_LEVELS)
    return np.where(is_own[levels], levels, failures.argmax())


def _freed(space: RegressionSpace, shape: str, levels: Indices, common: Summit) -> float:
    """The highest log-likelihood with a shape for each level."""
    data, asked = space.covariates.data, space.covariates.request
    frame, name = data.covariates, "level"
    while name in [str(own).casefold() for own in frame.columns]:
        name += "_"
    own = copy(data)
    own.covariates = data.covariates.assign(**{name: levels})
    freed = Model.of(space).with_formulas(asked.formulas | {shape: f"C({name})"})
    likelihood: Likelihood = freed.likelihood(own)
    wider = regression_of(likelihood.space)
    start = np.zeros(len(wider))
    start[: len(space.baseline)] = common.u[: len(space.baseline)]
    for target, axes in space.axes.items():
        start[wider.axes[target]] = common.u[axes]
    return float((from_nearby(likelihood, start[None]) or maxima(likelihood))[0].value)
