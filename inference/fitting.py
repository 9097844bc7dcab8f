"""The one entry point to every method."""

import importlib
import secrets
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.common.arrays import as_whole
from lifezoo.common.errors import LifezooError, LifezooWarning, collected_warnings, unknown
from lifezoo.common.progress import may_be_slow, task
from lifezoo.common.user_code import name_of
from lifezoo.data.lifetimes import Lifetimes, weighted
from lifezoo.data.reading.cells.frames import is_frame
from lifezoo.data.reading.reader import Data, as_lifetimes
from lifezoo.data.reading.repairs import read_repairs
from lifezoo.data.repairs import Repairs
from lifezoo.inference.densities.default_priors import as_priors, by_full_names
from lifezoo.inference.densities.likelihood import Likelihood
from lifezoo.inference.densities.model import Model
from lifezoo.inference.densities.regression.jumps import refuse_jumps
from lifezoo.inference.densities.request import Formulas, Request
from lifezoo.inference.earlier_fit import split_priors
from lifezoo.inference.goodness.adequacy import adequacy_warnings
from lifezoo.inference.goodness.pooling import pooling_warnings
from lifezoo.inference.goodness.repair_checks import repair_factor_end, repair_factor_warnings
from lifezoo.inference.lives.residuals import residuals
from lifezoo.inference.methods import weibayes
from lifezoo.inference.methods.own_estimator import fit_own
from lifezoo.inference.results.built_up_checks import built_up_warnings
from lifezoo.inference.results.fit import Fit
from lifezoo.inference.results.result import Result
from lifezoo.inference.results.solution import EstimatorFunction, Solution
from lifezoo.inference.results.text import origin_warnings
from lifezoo.inference.results.uncertain_life import UncertainLife
from lifezoo.models import zoo
from lifezoo.models.family import Family
from lifezoo.models.priors.base import Prior
from lifezoo.models.repairs import repair_named, repaired

MODULES = {
    "nuts": "nuts.fit",
    "quadrature": "quadrature",
    "conjugate": "conjugate",
    "lindley": "laplace.lindley",
    "tierney_kadane": "laplace.tierney_kadane",
    "mle": "mle.fit",
    "mps": "mle.spacings",
    "weibayes": "weibayes",
}
"""The module of `methods` that has each one's `fit_<method>`. It is imported when it is used.

That module may also have `check_<method>`, which takes the likelihood and every option.
"""

METHODS = tuple(method for method in MODULES if method != "weibayes")
"""The methods that a user can ask for."""

WITHOUT_PRIORS = ("mle", "mps")
"""The methods that take no priors. Nor does a user's function."""

type Method = str | EstimatorFunction


@may_be_slow("Fitting")
def fit(
    data: Data,
    family: str | Family,
    priors: Mapping[str, Prior | Result] | str | Result | None = None,
    fixed: Mapping[str, float] | None = None,
    method: Method = "nuts",
    seed: int | None = None,
    *,
    formula: Formulas = None,
    effect: str = "time",
    random: str | None = None,
    weights: str | ArrayLike | None = None,
    repair: str | None = None,
    check: bool = True,
    **options: Any,
) -> Fit:
    """Fit a family to lifetimes.

    Parameters
    ----------
    data : Lifetimes, Repairs, DataFrame or array_like
        A list, an array or a Series is taken as failure times.
    family : str or Family
        For competing risks, a cure model, a mixture or a threshold, build one with
        `lifezoo.competing`, `cured`, `mixture` or `shifted`.
    priors : mapping, {"gamma", "jeffreys"} or Fit, optional
        An earlier fit gives its joint posterior, and {"shape": earlier} that of its shape alone.
        Priors from `lifezoo.priors` or frozen SciPy distributions, by parameter. The rest get weak
        defaults. A word sets them all: weak gammas that move with the unit of time, or the
        improper 1/θ.
    fixed : mapping, optional
        Values at which to hold parameters.
    method : {"nuts", "quadrature", "conjugate", "lindley", "tierney_kadane", "mle", "mps"}
        Quadrature takes up to three free parameters, and conjugate only the alpha of F = F₀^alpha.
        Lindley and Tierney–Kadane give no intervals, and mle takes no priors. Nor does mps, the
        maximum product of spacings. Or give your own estimator: a function of the `Lifetimes` that
        returns the free parameters by name.
    seed : int, optional
        The same seed gives the same draws.
    formula : str or mapping, optional
        Covariates' terms, such as "arrhenius(celsius) + log(volts)". They act on each labelled
        mode by coefficients of its own, and on a cure's fraction or a mixture's weight as well as
        on life. A mapping gives the terms for "life", for a mode and for any parameter, and adds
        none. `priors` and `fixed` take coefficients too, by their terms.
    effect : {"time", "hazard", "odds"}
        What the terms for life multiply: the lifetime (accelerated failure time), its hazard
        (proportional hazards), or its odds of failure (proportional odds).
    random : str, optional
        A column of groups, each of which gets a normal effect. It needs method nuts. On the
        hazard, this is a shared lognormal frailty.
    weights : str or array_like, optional
        For mle: a positive case weight for each row, such as an inverse probability of treatment,
        or the name of their column. The standard errors are then robust (sandwich) ones.
    repair : {"minimal", "perfect", "partial", "kijima_ii"}, optional
        For `Repairs`, what one does: leave the machine as old as it was (the default, a
        non-homogeneous Poisson process), or make it new (a renewal process). The other two are
        Kijima's virtual ages I and II, which add the parameter q: 0 is perfect, and 1 minimal.
    check : bool
        Whether to test the family and any formula against the data. In a loop over many small fits
        by maximum likelihood, those tests take most of the time.
    **options
        The method's own, below. Tierney–Kadane has none.

    Returns
    -------
    Fit
        With no failure, no prior and only the time scale free, every method but mle gives the
        Weibayes bounds: one-sided intervals, and no estimates. With covariates, `Fit.at` gives the
        life at a condition.

    Other Parameters
    ----------------
    draws : int
        For nuts, quadrature and conjugate: the draws in each chain, by default 1000. If it is not
        given, NUTS repeats a run that mixed slowly with 3000. With the other two it sizes `idata`,
        and changes no estimate.
    chains : int
        For nuts, quadrature and conjugate: by default 4.
    tune : int
        For nuts: the tuning steps of each chain. By default 400, and 1000 in a repeated run, with a
        random effect, or for PyMC's sampler.
    target_accept : float
        For nuts: the acceptance rate to tune for. By default 0.9, and 0.99 in a repeated run.
    sampler : {"nutpie", "pymc"}
        For nuts: "pymc" runs `pymc.sample` on the fit's `model`. The default samples the same
        posterior without building that, in coordinates that suit it better.
    tolerance : float
        For quadrature: the relative error to aim at, from 1e-6 (the default) to 1e-3. A larger one
        is faster.
    resamples : int
        For mle and mps: the samples behind a bootstrap interval, by default 1000.
    diagonal : bool
        For lindley: drop the covariances between parameters, as Singh, Singh and Yadav do.

    Raises
    ------
    DataError
        If the data are malformed.
    NoEstimateError
        If the method needs a maximum or a peak and there is none, or no unit failed and neither
        a prior nor the shape was given.
    ImproperPosteriorError
        If an improper prior leaves the posterior with infinite mass. Lindley and Tierney–Kadane
        warn instead, if they have a peak to expand about.
    LifezooError
        If a name is unknown, or the method cannot take this family, prior or option.

    Warns
    -----
    LifezooWarning
        For each reason to doubt the result. The fit keeps them in `warnings`.

    Examples
    --------
    >>> import lifezoo as lz
    >>> fit = lz.fit(lz.datasets.load("air_conditioning"), "weibull", method="mle")
    >>> round(fit.estimate("k"), 4)
    0.8536

    Table 1(a) of Dey and Maiti (2011):

    >>> bearings, prior = lz.datasets.load("ball_bearings"), {"alpha": lz.priors.Jeffreys()}
    >>> fit = lz.fit(bearings, "GE", prior, fixed={"lam": 0.0314}, method="conjugate")
    >>> round(fit.estimate("alpha", lz.losses.WeightedQuadratic()), 3)
    4.607
    """
    stated, earlier = split_priors(priors)
    model = Model(zoo.family(family), Request(formula, effect, random), as_priors(stated), fixed)
    if repair is not None:
        data = read_repairs(data, covariates=model.request.columns) if is_frame(data) else data
        if not isinstance(data, Repairs):
            raise LifezooError(
                "repair is for histories of repairs. Give the data as lifezoo.Repairs."
            )
        model = replace(model, family=repaired(model.family, repair_named(repair)))
    data = as_lifetimes(
        data, model.request.columns + ([weights] if isinstance(weights, str) else [])
    )
    data = data if weights is None else weighted(data, weights)
    if earlier and weights is not None:
        raise LifezooError("Case weights give no true likelihood to join to an earlier fit's.")
    data, model, condition = earlier.joined(data, model) if earlier else (data, model, None)
    result = fit_model(model, data, method, seed, options)
    result.warnings += earlier.warnings(result) if earlier else []
    if check and result.data.failures:
        with task("Testing the fit"):
            result.warnings += adequacy_warnings(result.solution.likelihood)
    for warning in result.warnings:
        warning.emit()
    is_placed = condition and {*condition} >= {*model.request.columns}
    return Fit(result.at(condition) if condition and is_placed else result)


def fit_model(
    model: Model, data: Lifetimes, method: Method, seed: int | None, options: Mapping[str, Any]
) -> UncertainLife:
    """As `fit`, with no test of the model, and with the warnings not yet raised."""
    if not callable(method) and method not in METHODS:
        raise LifezooError(unknown("method", method, METHODS))
    seed = secrets.randbelow(2**31) if seed is None else as_whole(seed, "seed", 0)
    likelihood = model.likelihood(data)
    priors = by_full_names(model.priors, likelihood.space) if model.request else model.priors
    if priors and not takes_priors(method):
        subject = "Maximum likelihood" if method == "mle" else f"The method {method_name(method)}"
        raise LifezooError(f"{subject} takes no priors. Drop them, or use method nuts.")
    if method == "mps" and data.repair:
        raise LifezooError("Spacings are those of separate lives, and not of repairs.")
    if takes_priors(method) and not model.request and weibayes.applies(likelihood, priors):
        check_request(method, likelihood, options)
        return run("weibayes", likelihood, priors, seed, {})
    if method == "mle" and (end := repair_factor_end(likelihood)):
        name, value, doubt = end
        result = fit_model(
            replace(model, fixed={**(model.fixed or {}), name: value}), data, method, seed, options
        )
        result.warnings += [doubt, *repair_factor_warnings(likelihood)]
        return result
    with task(f"Fitting {likelihood.space.family.name} by {method_name(method)}"):
        result = run(method, likelihood, priors, seed, options)
    result.warnings[:0] = data_warnings(likelihood) + covariate_warnings(result)
    if model.family.may_lose_digits:  # as a printed cdf may, at the data's own extremes
        functions, rows = result.life.functions, np.arange(len(data))
        reals = result.space.row_reals(result.solution.peak, rows)
        with collected_warnings() as doubts:
            functions.checked(functions.log_cumulative_hazard, data.time, *reals)
        result.warnings += doubts
    result.warnings += repair_factor_warnings(result.solution.likelihood)
    if (model.family.log_H_end or model.family.recipe) and not data.repair:
        result.warnings[:0] = built_up_warnings(result.solution.likelihood, result.solution.peak)
    return result


def takes_priors(method: Method) -> bool:
    """Whether a method is Bayesian."""
    return not callable(method) and method not in WITHOUT_PRIORS


def method_name(method: Method) -> str:
    """What a message or a table calls a method."""
    return name_of(method) if callable(method) else method


def run(
    method: Method,
    likelihood: Likelihood,
    priors: Mapping[str, Prior],
    seed: int,
    options: Mapping[str, Any],
) -> UncertainLife:
    """One method's result, with its warnings not yet raised."""
    check_request(method, likelihood, options)
    bayesian = (priors, seed) if takes_priors(method) else ()
    solution: Solution = _of_method("fit", method)(likelihood, *bayesian, **options)
    solution.request = seed, options
    return UncertainLife.of(solution)


def _of_method(prefix: str, method: Method) -> Any:
    if callable(method):
        return (lambda likelihood: fit_own(method, likelihood)) if prefix == "fit" else None
    module = importlib.import_module(f"lifezoo.inference.methods.{MODULES[method]}")
    return getattr(module, f"{prefix}_{method}", None)


def check_request(method: Method, likelihood: Likelihood, options: Mapping[str, Any]) -> None:
    """Refuse options, or a family, that the method cannot take whatever the data."""
    known, title = _of_method("fit", method).__kwdefaults__ or {}, method_name(method)
    for name in sorted(options.keys() - known.keys()):
        if not known:
            raise LifezooError(f"The method {title} takes no options, and was given {name}.")
        raise LifezooError(unknown(f"option of {method},", name, list(known)))
    if likelihood.space.sd and method != "nuts":
        raise LifezooError(f"A random effect needs method nuts, and not {title}.")
    if likelihood.space.predictors and method == "conjugate":
        raise LifezooError("With covariates no prior is conjugate. Use method nuts.")
    if method != "nuts":
        refuse_jumps(likelihood.space)
    if check := _of_method("check", method):
        check(likelihood, **{**known, **options})


def covariate_warnings(life: UncertainLife) -> list[LifezooWarning]:
    """Doubts about the covariates that a fit leaves out, and about those that it uses."""
    if life.data.weight is not None:  # the tests count units
        return []
    if (space := life.life.regression) is None:
        return pooling_warnings(life.data)
    if {*life.data.covariates.columns} <= {*space.covariates.columns, space.covariates.random}:
        return origin_warnings(space)
    left = residuals(life.life, life.data, life.solution.peak)
    left.covariates = space.covariates.left_out()
    return origin_warnings(space) + pooling_warnings(life.data, left)


def data_warnings(likelihood: Likelihood) -> list[LifezooWarning]:
    """Doubts that the data raise under any method."""
    sample, size = likelihood.sample, len(likelihood.space.free)
    data, failures = sample.data, sample.data.failures
    if cause := sample.one_sided():
        code = "one_sided" if failures else "no_failures"
        message = (
            f"Since {cause}, the data bound the life on one side only, and the prior supplies the "
            "other. Quote one-sided bounds, not estimates."
        )
    elif failures <= size:
        code = "few_failures"
        message = (
            f"With {failures} failure{'s' * (failures > 1)} for {size} free "
            f"parameter{'s' * (size > 1)}, the data cannot check the family, and the intervals are "
            "rough."
        )
    elif [(group.kind, len(group.weights)) for group in sample.groups] == [("exact", 1)]:
        code = "no_spread"
        message = (
            f"All {data.n} times are equal, which a continuous lifetime does not produce. If they "
            "were rounded or found at an inspection, enter them as intervals."
        )
    else:
        return []
    return [LifezooWarning(code, message)]
