"""Censored data as an observed variable in a user's own PyMC model."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Constant
from pytensor.raise_op import CheckAndRaise

from lifezoo._engine.formula import Tensor
from lifezoo.common.errors import LifezooError
from lifezoo.data.history import runs
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.data.reading.reader import Data, as_lifetimes
from lifezoo.inference.densities.built_up.adaptation import check_modes
from lifezoo.inference.densities.built_up.knots import with_knots_from
from lifezoo.inference.densities.regression.paths import Paths
from lifezoo.inference.densities.terms import rows_formula, split
from lifezoo.models import zoo
from lifezoo.models.family import Family


def observe(
    name: str, family: str | Family, data: Data, /, *, dims: str | None = None, **parameters: Any
) -> Tensor:
    """Add data with any mix of censoring to the current PyMC model.

    Parameters
    ----------
    name : str
        The observed variable's name.
    family : str or Family
        One of the zoo's, or your own.
    data : Lifetimes, DataFrame or array_like
        The rows, in the order of any parameter that has a value for each.
    dims : str, optional
        The model's dimension for the rows.
    **parameters
        Each is a number or a PyMC expression: one value, or one for each row.

    Returns
    -------
    TensorVariable
        An observed variable with one value for each row. Its log-likelihood is the row's, times
        the row's count. Its predictive draws are uncensored lifetimes between the row's entry and
        its limit.

    Raises
    ------
    LifezooError
        If a parameter is missing or unknown, or its shape does not fit the rows.

    Examples
    --------
    A failure at 2 under a scale of 4, and a unit that is still running at 3 under a scale of 1:

    >>> import lifezoo as lz
    >>> import pymc as pm
    >>> data = lz.Lifetimes([2, 3], event=[True, False])
    >>> with pm.Model():
    ...     life = lz.observe("life", "weibull", data, k=2, scale=[4, 1])
    >>> pm.logp(life, data.time).eval().round(3).tolist()
    [-1.636, -9.0]
    """
    import pymc as pm

    from lifezoo.models.pymc_distributions import check_domains, time_at

    chosen, lifetimes = zoo.family(family), as_lifetimes(data)
    chosen = chosen if chosen.repair else with_knots_from(lifetimes, chosen)
    if lifetimes.history and lifetimes.history.has_inner_gap:
        raise LifezooError("A unit has a gap between its rows. Give the rows with no id.")
    values = [pt.as_tensor_variable(value) for value in chosen.ordered(parameters)]
    for label, value in zip(chosen.parameters, values, strict=True):
        if value.ndim > 1 or value.type.shape not in ((), (None,), (1,), (len(lifetimes),)):
            raise LifezooError(
                f"{label} must be one value, or one for each of the {len(lifetimes)} rows, not an "
                f"array of shape {value.type.shape}."
            )
    labels = pm.modelcontext(None).coords.get(dims) if isinstance(dims, str) else None
    if labels is not None and len(labels) != len(lifetimes):
        raise LifezooError(
            f"The dimension {dims!r} has {len(labels)} labels, but the data have {len(lifetimes)} "
            "rows."
        )
    # Where a length is not known yet, a mismatch must fail later rather than index wrongly.
    fits_the_rows = CheckAndRaise(
        ValueError,
        f"A parameter of {name!r} must have a value for each of its {len(lifetimes)} rows, which "
        "pm.set_data does not change. For new units, add a variable from lifezoo.models.",
    )
    for i, value in enumerate(values):
        if value.type.shape == (None,):
            checked = fits_the_rows(value, pt.eq(value.shape[0], len(lifetimes)))
            values[i] = pt.specify_shape(checked, len(lifetimes))
    check_modes(chosen, lifetimes)
    terms, constants = split(lifetimes)
    other_values = (
        f"The observed values of {name!r} cannot be changed, since its censoring belongs to the "
        "data that it was given. For new data, build the model again."
    )

    def logp(observed: Tensor, *values: Tensor) -> Tensor:
        data_times = lifetimes.time.astype(observed.dtype)
        if not isinstance(observed, Constant):
            is_same = pt.eq(observed, data_times).all()
            observed = CheckAndRaise(ValueError, other_values)(observed, is_same)
        elif not np.array_equal(observed.data, data_times):
            raise LifezooError(other_values)
        total = pt.as_tensor_variable(constants)
        for term in terms:
            args = [v if all(v.type.broadcastable) else v[term.rows] for v in values]
            part = rows_formula(chosen, term).tensor(*term.inputs, *args)
            total = total[term.rows].inc(part)
        return check_domains(chosen, total * lifetimes.count + (observed - data_times), values)

    def draw(*values_and_size: Tensor) -> Tensor:
        *values, size = values_and_size
        H = pm.Exponential.dist(1.0, size=size)
        if np.any(lifetimes.entry) or lifetimes.is_limited:
            before = -chosen.functions.logsf.tensor(lifetimes.entry, *values)
            if lifetimes.is_limited:
                at_limit = chosen.functions.logsf.tensor(lifetimes.limit, *values)
                by_limit = pt.expm1(before + at_limit)
                H = -pt.log1p(-pt.expm1(-H) * pt.switch(lifetimes.limit < np.inf, by_limit, -1.0))
            H = H + before
        return time_at(chosen, H, values)

    return pm.CustomDist(
        name,
        *values,
        dist=None if lifetimes.past else draw,
        logp=logp,
        observed=lifetimes.time,
        dims=dims,
        class_name=f"Censored{chosen.class_name}",
    )


def observe_paths(
    name: str, family: Family, data: Lifetimes, paths: Paths, dims: str, parameters: dict[str, Any]
) -> Tensor:
    """As `observe`, where the family's last parameter is an effect, with a value for each step.

    It has a log-likelihood for each unit, and no predictive draws.
    """
    import pymc as pm

    (terms, constants), last = split(data), paths.step_at(data.time)

    values = [pt.as_tensor_variable(value) for value in family.ordered(parameters)]
    total, logsf = pt.as_tensor_variable(constants), family.functions.logsf.tensor
    for term in terms:
        own = paths.take(term.rows)
        steps = runs(paths.firsts[term.rows], own.sizes)[1]
        by_step, now = ([v[at] if v.ndim else v for v in values] for at in (steps, last[term.rows]))
        formula, summed = (
            rows_formula(family, term).tensor,
            pt.zeros(len(term.rows))[own.unit].inc,
        )
        if paths.is_exposure:
            exposures = [
                summed(own.spent(np.exp(x)) * pt.exp(-by_step[-1])) for x in term.log_times
            ]
            logs = [pt.log(exposure) + now[-1] for exposure in exposures]
            part = formula(*logs, *now) + float(term.kind == "exact") * (
                term.log_times[0] - logs[0]
            )
        else:
            since = (data.entry if term.kind == "entry" else data.lower)[term.rows]
            falls = logsf(own.start + own.spent(since), *by_step) - logsf(own.start, *by_step)
            excess = summed(falls) - logsf(since, *now)
            part = formula(*term.log_times, *now) + (-excess if term.kind == "entry" else excess)
        total = total[term.rows].inc(part)
    return pm.CustomDist(
        name,
        total * data.count,
        logp=lambda times, own: own + 0 * times,
        observed=data.time,
        dims=dims,
    )
