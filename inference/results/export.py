"""A posterior in the forms that PyMC and ArviZ take."""

from typing import Any

import arviz as az
import numpy as np

from lifezoo.common.arrays import Floats, Indices
from lifezoo.common.errors import LifezooError
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference.target.default_priors import prior_points
from lifezoo.inference.target.observe import observe
from lifezoo.inference.target.posterior import Posterior
from lifezoo.inference.target.space import Space
from lifezoo.inference.target.terms import informative
from lifezoo.models.priors.base import add_to_model, log_density

OBSERVED = "lifetime"


def _unit_rows(data: Lifetimes) -> Indices:
    """The row of each unit that adds to the likelihood. LOO leaves out units, not rows."""
    return np.repeat(np.arange(len(data)), data.count * informative(data))


def pymc_model(posterior: Posterior, centre: Floats, by_unit: bool) -> Any:
    """The model in the family's own parameters.

    Parameters
    ----------
    posterior : Posterior
    centre : ndarray
        A point on the real line, where a prior that PyMC has no distribution for starts.
    by_unit : bool
        Whether there is an observed value for each unit, or only for each row.

    Returns
    -------
    pymc.Model
    """
    import pymc as pm

    data, space = posterior.sample.data, posterior.space
    if by_unit:
        rows = _unit_rows(data)
        data = Lifetimes.from_intervals(data.lower[rows], data.upper[rows], entry=data.entry[rows])
    starts, axis = space.values(centre), "unit" if by_unit else "row"
    with pm.Model(coords={axis: np.arange(len(data))}, model=None) as model:
        free = {
            name: add_to_model(prior, name, float(starts[name]))
            for name, prior in posterior.priors.items()
        }
        observe(OBSERVED, space.family, data, dims=axis, **free, **space.fixed)
    return model


def inference_data(posterior: Posterior, u: Floats, pointwise: bool) -> Any:
    """Draws in ArviZ's form, with their log priors and the data.

    Parameters
    ----------
    posterior : Posterior
    u : ndarray
        Points on the real line, indexed by chain, draw and parameter.
    pointwise : bool
        Whether to include each unit's log-likelihood under each draw.

    Returns
    -------
    xarray.DataTree
    """
    data, values = posterior.sample.data, posterior.space.values(u)
    groups = {
        "posterior": {name: values[name] for name in posterior.priors},
        "log_prior": {n: log_density(prior, values[n]) for n, prior in posterior.priors.items()},
    }
    rows = _unit_rows(data) if pointwise else np.arange(len(data))
    columns = {"lower": data.lower, "upper": data.upper, "entry": data.entry}
    groups["observed_data"] = {OBSERVED: data.time[rows]}
    groups["constant_data"] = {f"{OBSERVED}_{name}": v[rows] for name, v in columns.items()}
    if pointwise:
        by_row = posterior.likelihood.pointwise(u.reshape(-1, u.shape[-1]))
        groups["log_likelihood"] = {OBSERVED: by_row[:, rows].reshape(*u.shape[:2], -1)}
    else:
        groups["constant_data"][f"{OBSERVED}_count"] = data.count.astype(float)
    axis = "unit" if pointwise else "row"
    return az.from_dict(
        groups, dims={name: [axis] for name in (OBSERVED, *groups["constant_data"])}
    )


def add_predictions(idata: Any, posterior: Posterior, u: Floats, seed: int) -> None:
    """Add uncensored lifetimes for each draw and unit, and 1 for each unit that failed.

    Parameters
    ----------
    idata : xarray.DataTree
        From `inference_data`, with the pointwise log-likelihood. It is changed in place.
    posterior : Posterior
    u : ndarray
        Points on the real line, indexed by chain, draw and parameter.
    seed : int

    Raises
    ------
    LifezooError
        If the data have inspections or late entry.
    """
    space, data = posterior.space, posterior.sample.data
    if any(group.kind not in ("exact", "right") for group in posterior.sample.groups):
        raise LifezooError(
            "ArviZ's predictive checks know neither inspections nor late entry. Use "
            "lifezoo.plots.predictive_check, which does."
        )
    rows = _unit_rows(data)
    times = _lifetimes(space, u, len(rows), np.random.default_rng([seed, 1]))
    idata["posterior_predictive"] = (
        idata["log_likelihood"].to_dataset().copy(data={OBSERVED: times})
    )
    status = {OBSERVED: ("unit", data.event[rows].astype(int))}
    idata["constant_data"] = idata["constant_data"].to_dataset().assign(status)


def add_prior(idata: Any, posterior: Posterior, shape: tuple[int, ...], seed: int) -> None:
    """Add this many chains and draws from the priors, and uncensored lifetimes under each.

    The lifetimes lie along the axis of `idata`'s observed data. An improper prior is refused.
    """
    space, generator = posterior.space, np.random.default_rng([seed, 2])
    u = prior_points(space, posterior.priors, int(np.prod(shape)), generator).reshape(*shape, -1)
    observed, values = idata["observed_data"][OBSERVED], space.values(u)
    groups = {
        "prior": {name: values[name] for name in posterior.priors},
        "prior_predictive": {OBSERVED: _lifetimes(space, u, observed.size, generator)},
    }
    added = az.from_dict(groups, dims={OBSERVED: list(observed.dims)})
    for name in groups:
        idata[name] = added[name].to_dataset()


def _lifetimes(space: Space, u: Floats, count: int, generator: np.random.Generator) -> Floats:
    H = generator.standard_exponential((*u.shape[:2], count))
    with np.errstate(over="ignore"):
        return np.asarray(np.exp(space.functions.log_t(np.log(H), *space.reals(u[:, :, None]))))
