"""Answers that carry the uncertainty about the family."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Self, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifezoo.common import printing
from lifezoo.common.arrays import Floats
from lifezoo.common.errors import LifezooError, NoEstimateError, unknown
from lifezoo.common.progress import track
from lifezoo.data.reading.reader import Data
from lifezoo.inference.comparison.candidate import Candidate
from lifezoo.inference.comparison.mixture_law import MixtureLaw
from lifezoo.inference.comparison.ranking import CRITERIA, Families, PriorsByFamily, Ranking, rank
from lifezoo.inference.comparison.rivals import CLOSE
from lifezoo.inference.comparison.sampled_candidate import SampledCandidate
from lifezoo.inference.comparison.usual_weights import support, supports, usual_weights
from lifezoo.inference.decisions.draws_law import SampleLaw, as_nodes
from lifezoo.inference.decisions.laws import Certain, Distributed
from lifezoo.inference.decisions.quantities import (
    Quantities,
    Quantity,
    Target,
    distinctly_labelled,
    resolve,
    usual_lives,
)
from lifezoo.inference.fitting import covariate_warnings, data_warnings
from lifezoo.inference.goodness.pooling import pooling_warnings
from lifezoo.inference.integration.exact_law import ExactLaw
from lifezoo.inference.integration.lattice_draws import draw
from lifezoo.inference.prediction.forecast import Forecast
from lifezoo.inference.results.fitted_life import Band, Curve, FittedLife
from lifezoo.inference.results.regression_text import formula_lines
from lifezoo.inference.target.regression.condition import Condition
from lifezoo.inference.target.regression.covariates import Formulas, Request
from lifezoo.inference.target.regression.space import RegressionSpace
from lifezoo.inference.target.search import likelihood_summits
from lifezoo.inference.target.space import Space
from lifezoo.models.family import Family

_LEFT_OUT = 0.001
"""The least likely families are left out, up to this share of the weight."""

_WORTH_A_WARNING = 0.1


def average(
    data: Data,
    families: Families = None,
    *,
    criterion: str = "aicc",
    priors: PriorsByFamily = None,
    formula: Formulas = None,
    effect: str = "time",
    random: str | None = None,
) -> "Average":
    """Mix the families' posteriors, each by its weight in `compare`.

    Parameters
    ----------
    data, families, priors, formula, effect, random
        As for `compare`. With covariates, `at` gives the average at a condition.
    criterion : {"aicc", "aic", "bic", "loo", "marginal_likelihood", "usual"}
        What the weights come from. The marginal likelihood gives Bayesian model averaging proper.
        "usual" gives the answer of `lifezoo fit`: the Weibull, lognormal, loglogistic, Gompertz
        and gamma count most, unless the data clearly demand another.

    Returns
    -------
    Average
        The least likely families, up to 0.1% of the weight, are left out. Under "usual", so is
        each that has under a twentieth of the leader's.

    Raises
    ------
    NoEstimateError
        If no unit failed, or no family has both a weight and a posterior.

    Examples
    --------
    >>> import lifezoo as lz
    >>> mixed = lz.average(lz.datasets.load("ball_bearings"), ["weibull", "lognormal"])
    >>> mixed.weights.round(2).to_dict()
    {'lognormal': 0.64, 'weibull': 0.36}
    """
    if criterion not in (*CRITERIA, "usual"):
        raise LifezooError(unknown("criterion", criterion, (*CRITERIA, "usual")))
    usual, asked = criterion == "usual", Request(formula, effect, random)
    return Average(rank(data, families, "aicc" if usual else criterion, (), priors, asked), usual)


def _missed(ranking: Ranking, usual: bool) -> list[str]:
    """The families with no weight that were asked for, or that might have been the best."""
    table = ranking.table

    def is_missed(candidate: Candidate) -> bool:
        if candidate.family.name in ranking.named:
            return True
        if not candidate.family.unit_free:
            return False
        if ranking.criterion in ("loo", "marginal_likelihood") or candidate.lacks_maximum:
            return True
        try:  # most families with no maximum run towards a simpler one, which is ranked
            highest = likelihood_summits(candidate.likelihood)[0].value
        except NoEstimateError:
            return False
        if usual:
            return bool(support(candidate.family, highest) > supports(ranking).max())
        return bool(2 * len(candidate.likelihood.space) - 2 * highest < table["aic"].min() - CLOSE)

    tried = [name for name in table.index[table["weight"].isna()] if name in ranking.candidates]
    return [name for name in tried if is_missed(ranking.candidates[name])]


def _draws(member: Candidate) -> Floats:
    if isinstance(member, SampledCandidate):
        return member.mixing.u
    return draw(member.lattice, 4000, np.random.default_rng(0))


def _evenly(u: Floats, share: float) -> Floats:
    """That share of 4,000 draws, at even steps."""
    size = max(round(4000 * share), 1)
    return u[np.arange(size) * len(u) // size]


class Average(FittedLife):
    """Several families' posteriors, mixed. It has a fit's `estimate`, `interval` and `summary`.

    Get one from `lifezoo.average`. Its quantities are those that all families have: no parameters.

    Attributes
    ----------
    data : Lifetimes
    weights : pandas.Series
        By family, for those that are mixed.
    ranking : pandas.DataFrame
        The table of `compare`, with every family.
    warnings : list of LifezooWarning
    """

    method, life_name = "average", "average over families"

    def __init__(self, ranking: Ranking, usual: bool = False) -> None:
        self.ranked, self.ranking, self.warnings = ranking, ranking.table, []
        self._weighted_by = "likelihood, the usual families first" if usual else ranking.criterion
        weights = ranking.table["weight"].dropna()
        weights = weights[weights[::-1].cumsum()[::-1] > _LEFT_OUT]
        weights = usual_weights(ranking) if usual else weights
        self._members: dict[str, Candidate] = {}
        for name in _missed(ranking, usual):
            message = (
                f"The average lacks {name}, which has no weight ({self.ranking['note'][name]})"
            )
            remedy = "Another criterion may give it one."
            if usual and name not in ranking.named:
                remedy = "Yet it fits clearly better than the rest: look at the probability plot."
            self.warn("family_left_out", f"{message}. {remedy}")
        causes: list[str] = []
        for name in track(list(weights.index), "Integrating each family"):
            candidate = ranking.candidates[name]
            # The usual families join in whether or not the data determine all their parameters.
            is_doubted = not self._members if usual else weights[name] > _WORTH_A_WARNING
            try:
                _, doubts = candidate.mixing, []
                if is_doubted:
                    doubts = data_warnings(candidate.likelihood) + candidate.posterior_warnings()
                elif isinstance(candidate, SampledCandidate):
                    doubts = candidate.sampler_warnings()
            except LifezooError as error:
                message = f"The average lacks {name}, whose weight is {weights[name]:.2g}. {error}"
                self.warn("family_left_out", message)
                causes.append(str(error))
                continue
            self._members[name] = candidate
            for doubt in doubts:
                self.warn(doubt.code, f"Under {name}: " * (not usual) + doubt.message)
        if not self._members:
            causes += [f"For {name}: {note}" for name, note in self.ranking["note"].items()]
            raise NoEstimateError(f"No family has a weight and a posterior. {causes[0]}")
        self.weights = weights[list(self._members)] / weights[list(self._members)].sum()
        self._first = next(iter(self._members.values()))
        self.data = self._first.likelihood.sample.data
        self._last: tuple[Quantity, Distributed] | None = None
        self._spaces = [member.posterior.space for member in self._members.values()]
        if isinstance(self._spaces[0], RegressionSpace):
            self.regression = self._spaces[0]
            self.peak = self._first.posterior.summits[0].u
            for doubt in covariate_warnings(self):
                self.warn(doubt.code, doubt.message)
        else:
            self.warnings += pooling_warnings(self.data)  # the ranking has raised them

    def _at(self, condition: Condition) -> Self:
        placed = super()._at(condition)
        vars(placed).pop("samples", None)
        placed._spaces = [cast(RegressionSpace, space).at(condition) for space in self._spaces]
        return placed

    def _resolve(self, target: Target) -> Quantities:
        if isinstance(target, str) or callable(target):
            raise LifezooError(
                "Families do not share parameters. Average a quantity that they all have, such as "
                "lifezoo.life(0.1) or lifezoo.reliability(t)."
            )
        self._spaces[0].require_condition()
        return resolve(target, self._first.family)

    def _law(self, quantity: Quantity) -> Distributed:
        if quantity.is_certain:
            return Certain(quantity.label, quantity.at(self._spaces[0], self._first.mixing.u[0]))
        if self._last is None or self._last[0] is not quantity:
            self._last = quantity, self._new_law(quantity)
        return self._last[1]

    @property
    def _is_sampled(self) -> bool:
        return any(isinstance(member, SampledCandidate) for member in self._members.values())

    def _new_law(self, quantity: Quantity) -> Distributed:
        if not self._is_sampled:
            laws = {n: ExactLaw(m.posterior, m.lattice, quantity) for n, m in self._members.items()}
            return MixtureLaw(quantity, laws, np.array(self.weights, float))
        records = np.concatenate([quantity.real(*each) for each in self.samples])
        # The jackknife leaves out runs of draws, and each must have all the families.
        places = np.concatenate([np.linspace(0, 1, len(u)) for _, u in self.samples])
        records = records[places.argsort(kind="stable")]
        return SampleLaw(
            quantity.label, quantity.domain, replace(as_nodes(records[:, None]), records=records)
        )

    @cached_property
    def samples(self) -> list[tuple[Space, Floats]]:
        """Each family's rows of u, in proportion to its weight."""
        if self._is_sampled:
            shares = zip(
                self._spaces, self._members.values(), self.weights / self.weights.max(), strict=True
            )
            return [(space, _evenly(_draws(member), share)) for space, member, share in shares]
        generator, sizes = np.random.default_rng(0), np.maximum(np.round(4000 * self.weights), 1)
        return [
            (member.posterior.space, draw(member.lattice, int(size), generator))
            for member, size in zip(self._members.values(), sizes, strict=True)
        ]

    def _families(self) -> list[Family]:
        return [space.family for space in self._spaces]

    def _some_points(self) -> list[tuple[Space, Floats]]:
        return self.samples

    def band(self, curve: Curve, prob: float) -> Band:
        return Band.of_draws(np.concatenate([curve(*each) for each in self.samples]), prob)

    def forecast(
        self, horizon: float, ages: ArrayLike | None = None, counts: ArrayLike | None = None
    ) -> Forecast:
        """The number of running units that will fail, with the uncertainty about the family too.

        Parameters
        ----------
        horizon, ages, counts
            As for `Fit.forecast`.

        Returns
        -------
        Forecast
        """
        mixings = [member.mixing for member in self._members.values()]
        each = zip(self.weights, self._spaces, mixings, strict=True)
        return Forecast(self.data, horizon, ages, counts, each, 0)

    def medians(self, quantities: Iterable[Target], prob: float = 0.95) -> pd.DataFrame:
        """A table of posterior medians and HPD intervals, which exist whatever the tails.

        Parameters
        ----------
        quantities : list
            Such as `lifezoo.life(0.1)`.
        prob : float
            The level, between 0 and 1.

        Returns
        -------
        pandas.DataFrame
            A row for each quantity: its `estimate`, `lower` and `upper`.
        """
        items = distinctly_labelled(self._listed(quantities))
        rows = [self._median_row(item, prob) for item in track(items, "Averaging over families")]
        index = pd.Index([item.label for item in items], name="quantity")
        return pd.DataFrame(np.reshape(rows, (-1, 3)), index, ["estimate", "lower", "upper"])

    def _median_row(self, item: Quantity, prob: float) -> list[float]:
        if (caveat := self.caveat(item)) and caveat.chance <= 0.5:
            self.warn(caveat.code, caveat.message)
            return [np.nan] * 3
        return [self._bound(item, 0.5), *self.interval(item, prob)]

    def __repr__(self) -> str:
        shares = ", ".join(f"{name} {weight:.2f}" for name, weight in self.weights.items())
        lines = [f"An average of {len(self.weights)} families, fitted to {self.data}"]
        lines += [printing.wrap(f"Weights by {self._weighted_by}: {shares}", "  "), ""]
        if (space := self.regression) is not None:
            where = (
                f"at {space.condition}" if space.condition else "Its `at` gives a condition's life."
            )
            lines[-1:] = [
                *(printing.wrap(line, "  ") for line in (*formula_lines(space), where)),
                "",
            ]
        if self._usual():
            lines += printing.estimates(self.medians(usual_lives()), self.interval_name())
            lines += ["", "Estimates are posterior medians."]
        return "\n".join(lines + printing.warning_lines(self.warnings))
