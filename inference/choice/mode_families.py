"""Labelled failure modes, each of whose families is unknown.

Each mode's families are weighed on its own failures. All their combinations would be too many to
fit, so the modes' weights are laid side by side from the lightest tail to the heaviest, and cut at
even steps. That keeps each mode's own weights, and errs wide for the whole unit.
"""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from lifezoo.common.errors import LifezooError, collected_warnings
from lifezoo.common.progress import track
from lifezoo.common.wording import listed
from lifezoo.data.lifetimes import Lifetimes, by_modes
from lifezoo.inference.choice.weighing import Weighing, unranked, weigh
from lifezoo.inference.comparison.ranking import USUAL
from lifezoo.inference.comparison.shortlist import for_weights
from lifezoo.inference.densities.model import Model, ModelLikelihood, Shared
from lifezoo.inference.densities.request import LIFE
from lifezoo.inference.goodness.life_stress import bend_test
from lifezoo.models import zoo
from lifezoo.models.builders import MOST_MODES, competing
from lifezoo.models.family import Family

_BY_TAIL = ("gompertz", "weibull", "gamma", "lognormal", "loglogistic", "cured")

_MOST_FITTED = 14
"""The most modes in all the combinations together, though there are always two combinations."""


def refuse_many_modes(data: Lifetimes) -> None:
    """Refuse more modes than the limit, before any work is spent on them."""
    if len(data.modes) > MOST_MODES:
        raise LifezooError(
            f"The failures have {len(data.modes):,} modes, and the limit is {MOST_MODES}: "
            f"{listed(data.modes)}. Merge the rarest under one label."
        )


def weigh_modes(data: Lifetimes, base: Model, known: Mapping[str, Family]) -> Weighing:
    """The `base` model under combinations of the modes' families, of which some may be `known`."""
    refuse_many_modes(data)
    shares = {
        mode: {known[mode]: 1.0} if mode in known else _families_of(data, mode, base)
        for mode in track(data.modes, "Weighing each mode's families")
    }
    for steps in (40, 20, 10, 7, 5, 4, 3, 2):
        levels = (np.arange(steps) + 0.5) / steps
        picks = [
            [list(of_mode)[i] for i in np.searchsorted(np.cumsum([*of_mode.values()]), levels)]
            for of_mode in shares.values()
        ]
        counts = Counter(zip(*picks, strict=True))
        if len(counts) * len(shares) <= _MOST_FITTED:
            break
    likelihoods: dict[str, ModelLikelihood] = {}
    shared: Shared = {}
    for parts, _ in counts.most_common():
        family = competing(dict(zip(shares, parts, strict=True)))
        model = replace(base, family=family, is_sampled=True)
        likelihoods[family.name] = model.likelihood(data, shared)
    weights = [count / steps for _, count in counts.most_common()]
    by_name = pd.Series(weights, pd.Index(likelihoods, name="family"), name="weight")
    return Weighing(unranked(likelihoods), by_name, bend_test(likelihoods[by_name.index[0]]))


def _families_of(data: Lifetimes, mode: str, base: Model) -> dict[Family, float]:
    """The weights of one mode's families, from the lightest tail to the heaviest."""
    formulas, weights = base.request.formulas, {"weibull": 1.0}
    terms = formulas.get(mode) or formulas.get(LIFE)
    # Any other formula, prior or fixed value is for a family that is yet to be chosen.
    alone = Model(base.family, base.request.with_formulas({LIFE: terms} if terms else {}))
    if not data.is_limited:
        with collected_warnings(), suppress(LifezooError):
            structures = () if base.request else ("cured",)
            own = by_modes(data, [mode])
            weights = dict(weigh(own, alone, for_weights, USUAL, structures).weights)
    names = sorted(weights, key=lambda name: _BY_TAIL.index(name.partition("_")[0]))
    return {zoo.family(name): weights[name] for name in names}
