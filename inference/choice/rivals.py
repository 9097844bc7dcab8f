"""Whether families that fit about equally well give different answers."""

from collections.abc import Iterable

import numpy as np
from scipy import special

from lifezoo.data.errors import NoEstimateError
from lifezoo.inference.choice.ranking import Ranking
from lifezoo.inference.quantities import Quantity

CLOSE = 2.0
"""A difference in a criterion below which the data hardly prefer one family to another."""

_OUTSIDE = 1 / 3
"""A rival disagrees if so much of its uncertainty lies outside the best family's 95% interval."""


def close_rivals(ranking: Ranking) -> list[str]:
    """The families that are close behind the best, or that free a shape which it assumes."""
    best, rest = ranking.table.iloc[0], ranking.table.iloc[1:].dropna(subset="delta")
    close = rest["delta"] < CLOSE
    if best["parameters"] == 1:
        # AICc charges over 2 for a second parameter, so the Weibull is never close to the Rayleigh
        # when its shape comes out at 2, however uncertain that shape is.
        close |= (rest["parameters"] == 2) & (rest["log_likelihood"] >= best["log_likelihood"])
    return list(rest.index[close])


def disagreements(ranking: Ranking, quantities: Iterable[Quantity]) -> dict[Quantity, str]:
    """The quantities that a close rival disputes, each with the rival that does so most."""
    best, disputed = ranking.candidates[ranking.table.index[0]].mle, {}
    for quantity in quantities:
        shares = {}
        for name in close_rivals(ranking):
            try:
                (own, own_error), (real, error) = (
                    fit._measured(quantity) for fit in (best, ranking.candidates[name].mle)
                )
            except NoEstimateError:  # one of them finds it infinite
                shares[name] = 1.0
                continue
            if error > 0:
                gaps = np.array([own - real, real - own]) - 1.96 * own_error
                shares[name] = float(special.ndtr(gaps / error).sum())
        if max(shares.values(), default=0.0) > _OUTSIDE:
            disputed[quantity] = max(shares, key=shares.__getitem__)
    return disputed
