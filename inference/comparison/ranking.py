"""Ranking families by information criteria, cross-validation or marginal likelihood."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifezoo.common.arrays import Floats
from lifezoo.common.errors import DataError, LifezooError, LifezooWarning, unknown
from lifezoo.common.progress import may_be_slow, track
from lifezoo.data.reading.reader import Data, as_lifetimes
from lifezoo.inference.comparison.posteriors import (
    at_posterior_peak,
    lacks_maximum,
    maximum_of,
    posterior_warnings,
)
from lifezoo.inference.comparison.scores import leave_one_out, log_marginal_likelihood
from lifezoo.inference.densities.default_priors import GivenPriors, as_priors, choose_priors
from lifezoo.inference.densities.likelihood import Sample
from lifezoo.inference.densities.maximum import NoMaximumError, refuse_no_failures
from lifezoo.inference.densities.model import Model, ModelLikelihood
from lifezoo.inference.densities.request import Formulas, Request
from lifezoo.inference.fitting import data_warnings
from lifezoo.inference.goodness.anderson_darling import anderson_darling
from lifezoo.inference.goodness.pooling import pooling_warnings
from lifezoo.inference.methods.mle.fit import criteria
from lifezoo.models import zoo
from lifezoo.models.family import Family
from lifezoo.models.priors.base import Prior

type Families = Iterable[str | Family] | str | Family | None
type PriorsByFamily = Mapping[str | Family, Mapping[str, Prior] | str] | str | None

_OF_THE_MAXIMUM = ("log_likelihood", "aic", "aicc", "bic")
_OF_THE_POSTERIOR = {
    "loo": ["elpd_loo", "loo_se", "loo_dse", "loo_weight"],
    "marginal_likelihood": ["log_marginal_likelihood", "marginal_weight"],
}
"""The columns that each adds: first its log score, and last its weight."""

CRITERIA = (*_OF_THE_MAXIMUM[1:], *_OF_THE_POSTERIOR)

USUAL = {"weibull": 12, "gompertz": 6, "lognormal": 4, "loglogistic": 3, "gamma": 3}
"""The families that engineers rely on, with their weights before the data are seen.

A low life is overstated under families whose early failures are rare, so those count less.
"""

CLOSE = 2.0
"""A difference in a criterion below which the data hardly prefer one family to another."""


def compare(
    data: Data,
    families: Families = None,
    *,
    criterion: str = "aicc",
    loo: bool = False,
    marginal_likelihood: bool = False,
    priors: PriorsByFamily = None,
    formula: Formulas = None,
    effect: str = "time",
    random: str | None = None,
) -> pd.DataFrame:
    """Fit families, test how well each fits, and rank them.

    Parameters
    ----------
    data : Lifetimes, DataFrame or array_like
    families : list, optional
        By default every registered family. One whose fit would change with the unit of time, as
        Lindley's does, is ranked only when it is named here.
    criterion : {"aicc", "aic", "bic", "loo", "marginal_likelihood"}
    loo, marginal_likelihood : bool
        Add these scores and their weights. They take a posterior for each family.
    priors : mapping or {"gamma", "jeffreys"}, optional
        For those posteriors: by family, as for `fit`, or one word for all. The rest get weak
        defaults.
    formula, effect, random : optional
        As for `fit`. Scores of a posterior then come from NUTS. Where no family has a maximum, as
        with a random effect, the five usual ones are ranked at their posteriors' centres.

    Returns
    -------
    pandas.DataFrame
        Indexed by family, the best first. `delta` is the criterion less the best one, and `weight`
        is proportional to exp(−delta/2). `p_value` is that of the `anderson_darling` statistic. A
        family that lacks a score keeps its row, and its `note` says why.

    Raises
    ------
    NoEstimateError
        If no unit failed.
    LifezooError
        If a family or the criterion is unknown, or there are priors that nothing would use.

    Examples
    --------
    El-Damcese and Ramadan (2015) print −log L = 152.629 and 151.582 for these two:

    >>> import lifezoo as lz
    >>> table = lz.compare(lz.datasets.load("air_conditioning"), ["exponential", "NHE"])
    >>> table["log_likelihood"].round(2).to_dict()
    {'exponential': -152.63, 'nadarajah_haghighi': -151.58}
    """
    asked = {"loo": loo, "marginal_likelihood": marginal_likelihood}
    scores = [name for name in asked if asked[name]]
    ranking = rank(data, families, criterion, scores, priors, Request(formula, effect, random))
    for doubt in ranking.pooling_warnings:
        doubt.emit()
    if priors and not ranking.table.columns.isin(["elpd_loo", "log_marginal_likelihood"]).any():
        raise LifezooError("Priors matter only with loo or marginal_likelihood. Ask for one.")
    return ranking.table


@dataclass(frozen=True)
class Ranking:
    """The table of `compare`, the criterion that ordered it, and the likelihoods behind it."""

    table: pd.DataFrame
    criterion: str
    likelihoods: dict[str, ModelLikelihood]
    named: tuple[str, ...]
    """The families that the user listed."""

    @property
    def pooling_warnings(self) -> list[LifezooWarning]:
        """The doubts about covariates that were left out, unless the models are regressions."""
        first = next(iter(self.likelihoods.values()))
        return [] if first.model.request else pooling_warnings(first.sample.data)

    def joined_by(self, more: Mapping[str, ModelLikelihood]) -> "Ranking":
        """The ranking with more models in their places. The criterion must be AIC, AICc or BIC."""
        table = self.table.copy()
        for name, likelihood in more.items():
            table.loc[name] = pd.Series(_row(likelihood, [], True, True))
        table = _typed(table)
        table["delta"] = _delta(table, self.criterion)
        table["weight"] = _weights(table["delta"])
        table = table.sort_values("delta", kind="stable")
        return replace(self, table=table, likelihoods={**self.likelihoods, **more})


class Shortlist(NamedTuple):
    """The families that get a test of fit, and those whose search was given up."""

    tested: set[str]
    given_up: set[str]


type Shortlister = Callable[[Mapping[str, ModelLikelihood]], Shortlist]


@may_be_slow("Comparing families")
def rank(
    data: Data,
    families: Families = None,
    criterion: str = "aicc",
    scores: Iterable[str] = (),
    priors: PriorsByFamily = None,
    request: Request | None = None,
    shortlist: Shortlister | None = None,
    fixed: Mapping[str, float] | None = None,
) -> Ranking:
    """As `compare`. `scores` names the scores of the posterior to add.

    A `shortlist` spares the work on families that will not be shown. `fixed` holds coefficients.
    """
    if criterion not in CRITERIA:
        raise LifezooError(unknown("criterion", criterion, CRITERIA))
    scores = [name for name in _OF_THE_POSTERIOR if name in (criterion, *scores)]
    sample = Sample(as_lifetimes(data, request.columns if request else ()))
    refuse_no_failures(sample)
    likelihoods, lacking = _likelihoods(sample, request or Request(), families, priors, fixed)
    named = () if families is None else tuple(likelihoods)
    columns = ["parameters", *_OF_THE_MAXIMUM, "delta", "weight", "anderson_darling", "p_value"]
    tested, given_up = shortlist(likelihoods) if shortlist else (set(likelihoods), set())
    for name in sorted(given_up):
        size = len(likelihoods.pop(name).space.free)
        lacking[name] = {
            "parameters": size,
            "note": "not fitted to the end, as it can gain no weight",
        }
    table = pd.DataFrame(
        [
            _row(likelihood, scores, bool(named), name in tested)
            for name, likelihood in track(likelihoods.items(), "Comparing families")
        ],
        index=pd.Index(list(likelihoods), name="family"),
        columns=[*columns, *(c for name in scores for c in _OF_THE_POSTERIOR[name]), "note"],
    )
    for name, row in lacking.items():
        table.loc[name] = pd.Series(row)
    table = _typed(table) if lacking else table
    if criterion == "aicc" and np.isinf(table["aicc"]).any():
        message = (
            f"With {sample.units} units, AICc is infinite for some families, which would lose "
            "whatever their fit. The ranking is by AIC, and is rough."
        )
        LifezooWarning("ranked_by_aic", message).emit()
        criterion = "aic"
    for name in scores:
        table[_OF_THE_POSTERIOR[name][-1]] = _weights(_delta(table, name))
    if "loo" in scores and (scored := table["elpd_loo"].dropna()).size:
        best, counts = leave_one_out(likelihoods[str(scored.idxmax())])
        for name in scored.index:
            table.loc[name, "loo_dse"] = _error_of_sum(
                leave_one_out(likelihoods[name])[0] - best, counts
            )
    table["delta"] = _delta(table, criterion)
    table["weight"] = _weights(table["delta"])
    return Ranking(table.sort_values("delta", kind="stable"), criterion, likelihoods, named)


def _likelihoods(
    sample: Sample,
    request: Request,
    families: Families,
    priors: PriorsByFamily,
    fixed: Mapping[str, float] | None,
) -> tuple[dict[str, ModelLikelihood], dict[str, dict[str, Any]]]:
    """Each family's likelihood, and the table's rows for the families that are not tried."""
    if isinstance(families, str | Family):
        families = [families]
    chosen = list(dict.fromkeys(map(zoo.family, zoo.families() if families is None else families)))
    names = [family.name for family in chosen]
    if sample.data.modes and len({bool(family.modes) for family in chosen}) > 1:
        raise LifezooError(
            "A family of modes also explains which mode each failure had, so its likelihood cannot "
            "be set against a plain family's. Compare like with like, or leave the modes out."
        )
    if not chosen:
        raise LifezooError("There are no families to compare.")
    for name in names:
        if names.count(name) > 1:
            raise LifezooError(f"Two different families are called {name}. Rename one.")
    if isinstance(priors, str):
        priors = dict.fromkeys(names, priors)
    if not isinstance(priors, Mapping | None) or any(
        isinstance(own, Prior) for own in (priors or {}).values()
    ):
        raise LifezooError("priors is by family here, as in {'weibull': {'k': Gamma(2, 1)}}.")
    given = {
        key if key in names else zoo.family(key).name: as_priors(own)
        for key, own in (priors or {}).items()
    }
    for key in given.keys() - set(names):
        raise LifezooError(f"There are priors for {key}, which is not among the families.")
    found: dict[str, ModelLikelihood] = {}
    lacking, refusals, shared = dict[str, dict[str, Any]](), [], {None: sample}
    for family in chosen:
        model = Model(family, request, given.get(family.name, GivenPriors()), fixed)
        try:
            likelihood = model.likelihood(sample.data, shared)
        except LifezooError as refusal:  # a formula for a parameter suits only some families
            if isinstance(refusal, DataError) or len(model.priors) or not (request or family.knots):
                raise
            refusals.append(refusal)
            lacking[family.name] = {"parameters": len(family.parameters), "note": str(refusal)}
            continue
        if lacks_maximum(likelihood) and families is None and family.name not in USUAL:
            note = "not ranked unless named: there is no maximum to rank it by"
            lacking[family.name] = {"parameters": len(likelihood.space.free), "note": note}
            continue
        found[family.name] = likelihood
        if len(model.priors):  # a mistake in the request is an error, not a row's note
            choose_priors(likelihood, model.priors)
    if not found:
        raise refusals[0]
    return found, lacking


def _typed(table: pd.DataFrame) -> pd.DataFrame:
    """Rows that are added one by one leave their columns as objects."""
    return table.astype(dict.fromkeys(table.columns[1:-1], float) | {"parameters": int})


def _delta(table: pd.DataFrame, criterion: str) -> "pd.Series[float]":
    """The distance behind the best, on the scale of a deviance."""
    if criterion in _OF_THE_POSTERIOR:
        score: pd.Series[float] = table[_OF_THE_POSTERIOR[criterion][0]]
        return 2 * (score.max() - score)
    score = table[criterion]
    return score - score.min()


def _error_of_sum(terms: Floats, counts: Floats) -> float:
    return float(np.sqrt(counts @ (terms - counts @ terms / counts.sum()) ** 2))


def _weights(delta: "pd.Series[float]") -> "pd.Series[float]":
    odds = pd.Series(np.exp(-delta / 2), dtype=float)
    return odds.div(odds.sum())


def _row(
    likelihood: ModelLikelihood, scores: list[str], named: bool, is_tested: bool
) -> dict[str, Any]:
    row: dict[str, Any] = {"parameters": len(likelihood.space.free)}
    if not named and not likelihood.model.family.unit_free:
        return row | {"note": "not ranked unless named: its fit depends on the unit of time"}
    doubts, causes = [], []
    try:
        if lacks_maximum(likelihood):
            row |= criteria(
                at_posterior_peak(likelihood), row["parameters"], likelihood.sample.units
            )
            causes.append("at the posterior's centre, for want of a maximum")
        else:
            row |= maximum_of(likelihood).statistics
            doubts += data_warnings(likelihood) + maximum_of(likelihood).warnings
            if is_tested:
                test = anderson_darling(likelihood)
                row |= {"anderson_darling": test.statistic, "p_value": test.p_value}
                if np.isnan(test.p_value):
                    causes.append("too few distinct outcomes for a p-value")
                elif test.rough:
                    causes.append("rough p-value")
    except LifezooError as error:
        causes.append(error.cause if isinstance(error, NoMaximumError) else str(error))
    for name in scores:
        try:
            if name == "loo":
                each, counts = leave_one_out(likelihood)
                row |= {"elpd_loo": counts @ each, "loo_se": _error_of_sum(each, counts)}
            else:
                row["log_marginal_likelihood"] = log_marginal_likelihood(likelihood)
        except LifezooError as error:
            causes.append(f"no {name.replace('_', ' ')}: {error}")
        else:
            doubts += posterior_warnings(likelihood)
    codes = dict.fromkeys(doubt.code.replace("_", " ") for doubt in doubts)
    return row | {"note": "; ".join(filter(None, [", ".join(codes), *causes]))}
