"""A posterior in the forms that PyMC and ArviZ take."""

from typing import Any

import arviz as az
import numpy as np

from lifezoo.common.arrays import Floats, Indices
from lifezoo.common.errors import LifezooError
from lifezoo.data.lifetimes import Lifetimes, units_of
from lifezoo.inference.densities.built_up.order import in_order
from lifezoo.inference.densities.default_priors import prior_points
from lifezoo.inference.densities.observe import observe, observe_paths
from lifezoo.inference.densities.posterior import Posterior
from lifezoo.inference.densities.space import Space
from lifezoo.inference.densities.terms import informative
from lifezoo.inference.lives.life import Life
from lifezoo.inference.lives.regression import life_of
from lifezoo.inference.results.variables import Variables

OBSERVED = "lifetime"


def _unit_rows(data: Lifetimes) -> Indices:
    """The row of each unit that adds to the likelihood. LOO leaves out units, not rows."""
    return np.repeat(np.arange(len(data)), data.count * informative(data))


def pymc_model(posterior: Posterior, centre: Floats, by_unit: bool) -> Any:
    """The model in the family's own parameters, with a value for each unit or else for each row.

    A prior that PyMC has no distribution for starts at the point `centre`.
    """
    import pymc as pm

    data, space = posterior.sample.data, posterior.space
    rows, variables = np.arange(len(data)), Variables(posterior, life_of(space))
    if by_unit:
        rows = _unit_rows(data)
        data = units_of(data, rows, covariates=data.covariates.iloc[rows] if space.paths else None)
    axis = "unit" if by_unit else "row"
    with pm.Model(coords={axis: np.arange(len(data)), **variables.coords}, model=None) as model:
        parameters = variables.add_to_model(centre, rows)
        if space.paths:
            observe_paths(OBSERVED, space.family, data, space.paths.take(rows), axis, parameters)
        else:
            observe(OBSERVED, space.family, data, dims=axis, **parameters)
    return model


def inference_data(posterior: Posterior, life: Life, u: Floats, pointwise: bool) -> Any:
    """Draws u, by chain and draw, in ArviZ's form: with their log priors and the data."""
    data, variables = posterior.sample.data, Variables(posterior, life)
    groups = {"posterior": variables.values(u), "log_prior": variables.log_priors(u)}
    rows = _unit_rows(data) if pointwise else np.arange(len(data))
    columns = {"lower": data.lower, "upper": data.upper, "entry": data.entry}
    columns |= {"limit": data.limit} if data.is_limited else {}
    groups["observed_data"] = {OBSERVED: data.time[rows]}
    groups["constant_data"] = {f"{OBSERVED}_{name}": v[rows] for name, v in columns.items()}
    if pointwise:
        by_row = posterior.likelihood.pointwise(u.reshape(-1, u.shape[-1]))
        groups["log_likelihood"] = {OBSERVED: by_row[:, rows].reshape(*u.shape[:2], -1)}
    else:
        groups["constant_data"][f"{OBSERVED}_count"] = data.count.astype(float)
    axis = "unit" if pointwise else "row"
    dims = {name: [axis] for name in (OBSERVED, *groups["constant_data"])}
    return az.from_dict(groups, dims=dims | variables.dims, coords=variables.coords)


def add_predictions(idata: Any, posterior: Posterior, u: Floats, seed: int) -> None:
    """Add uncensored lifetimes for each draw and unit, and 1 for each unit that failed."""
    space, data = posterior.space, posterior.sample.data
    if data.past or any(group.kind not in ("exact", "right") for group in posterior.sample.groups):
        raise LifezooError(
            "ArviZ's predictive checks know neither inspections nor late entry nor limits. Use "
            "lifezoo.plots.predictive_check, which does."
        )
    rows = _unit_rows(data)
    times = _lifetimes(space, u, rows, np.random.default_rng([seed, 1]))
    idata["posterior_predictive"] = (
        idata["log_likelihood"].to_dataset().copy(data={OBSERVED: times})
    )
    status = {OBSERVED: ("unit", data.event[rows].astype(int))}
    idata["constant_data"] = idata["constant_data"].to_dataset().assign(status)


def add_prior(
    idata: Any, posterior: Posterior, life: Life, shape: tuple[int, ...], seed: int
) -> None:
    """Add this many chains and draws from the priors, and uncensored lifetimes under each.

    The lifetimes lie along the axis of `idata`'s observed data. An improper prior is refused.
    """
    generator = np.random.default_rng([seed, 2])
    points = prior_points(life.space, posterior.priors, int(np.prod(shape)), generator)
    u, variables = in_order(life.space, points).reshape(*shape, -1), Variables(posterior, life)
    observed, data = idata["observed_data"][OBSERVED], posterior.sample.data
    rows = _unit_rows(data) if "unit" in observed.dims else np.arange(observed.size)
    groups = {
        "prior": variables.values(u),
        "prior_predictive": {OBSERVED: _lifetimes(posterior.space, u, rows, generator)},
    }
    dims = {OBSERVED: list(observed.dims), **variables.dims}
    added = az.from_dict(groups, dims=dims, coords=variables.coords)
    for name in groups:
        idata[name] = added[name].to_dataset()


def _lifetimes(space: Space, u: Floats, rows: Indices, generator: np.random.Generator) -> Floats:
    H = generator.standard_exponential((*u.shape[:2], len(rows)))
    life = life_of(space).of_rows(rows)
    with np.errstate(over="ignore"):
        return np.asarray(np.exp(life.functions.log_t(np.log(H), *life.reals(u[:, :, None]))))
