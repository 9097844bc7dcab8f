"""Weights for an average whose intervals hold the truth as often as they say.

Akaike weights over the whole zoo do not give one. A family of one parameter wins by assuming the
shape that the data leave open, and among many families some fit a small sample by luck. So a few
families that engineers rely on start with nearly all the weight, and none gains by having under
two parameters. docs/calibration.md has the measurements.
"""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from lifezoo.common.errors import LifezooError
from lifezoo.inference.comparison.posteriors import at_posterior_peak
from lifezoo.inference.comparison.ranking import USUAL, Ranking
from lifezoo.inference.densities.model import ModelLikelihood

_ANY_OTHER = 0.25

LEAST = 0.05
"""This share of the leader's weight is taken from each family. So the many that have less cost no
integral, and the answer does not jump as one comes in."""


def support(likelihood: ModelLikelihood, log_likelihood: float) -> float:
    """The log of a model's weight, less a constant. Each parameter costs 1, as in AIC."""
    model = likelihood.model
    spared = max(2 - len(model.family.parameters), 0)
    before = model.prior_weight or USUAL.get(model.family.name, _ANY_OTHER)
    size = len(likelihood.space.free) + spared
    return float(np.log(before) + log_likelihood - size)


def lining_up(likelihood: ModelLikelihood) -> float:
    """The log-likelihood that a plain regression's terms may gain by chance in an irregular model.

    Terms that sort the units into two parts, or line them up against a cliff, gain far more than
    the 1 each that `support` charges. The price is about the 95th percentile on Weibull samples.
    """
    return 2.0 * max(len(likelihood.space) - len(likelihood.space.baseline) - 1, 0)


def supports(ranking: Ranking) -> "pd.Series[float]":
    """The support of each family whose likelihood has a maximum, the greatest first."""
    highest = ranking.table["log_likelihood"].dropna()
    found = {name: support(ranking.likelihoods[name], highest[name]) for name in highest.index}
    return pd.Series(found, dtype=float).rename_axis("family").sort_values(ascending=False)


def peak_supports(ranking: Ranking) -> dict[str, float]:
    """The support of each family that may count.

    Each is judged by its likelihood at its posterior's peak, which is what will answer for it. That
    is all but the maximum, unless its priors hold it away, as the Gompertz's do for tight lives.
    """
    found: dict[str, float] = {}
    for name, at_most in supports(ranking).items():
        if found and at_most < np.log(LEAST) + max(found.values()):
            break
        likelihood, found[str(name)] = ranking.likelihoods[str(name)], at_most
        with suppress(LifezooError):  # it has no posterior, as the average will say
            found[str(name)] = support(likelihood, at_posterior_peak(likelihood))
    return found


def usual_weights(by_name: Mapping[str, float]) -> "pd.Series[float]":
    """The shares of the models that count, from their supports. The greatest is first."""
    logs = pd.Series(by_name, dtype=float).rename_axis("family").sort_values(ascending=False)
    odds = pd.Series(np.exp(logs - logs.max()) - LEAST, name="weight", dtype=float)
    return odds[odds > 0] / odds[odds > 0].sum()
