"""The families that fit about as well as the best."""

from lifezoo.inference.comparison.ranking import Ranking

CLOSE = 2.0
"""A difference in a criterion below which the data hardly prefer one family to another."""


def close_rivals(ranking: Ranking) -> list[str]:
    """The families that are close behind the best, or that free a shape which it assumes."""
    best, rest = ranking.table.iloc[0], ranking.table.iloc[1:].dropna(subset="delta")
    close = rest["delta"] < CLOSE
    if best["parameters"] == 1:
        # AICc charges over 2 for a second parameter, so the Weibull is never close to the Rayleigh
        # when its shape comes out at 2, however uncertain that shape is.
        close |= (rest["parameters"] == 2) & (rest["log_likelihood"] >= best["log_likelihood"])
    return list(rest.index[close])
