"""Whether life follows a regression's formula, against one that can bend to meet each condition."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import special

from lifezoo.common import printing
from lifezoo.common.arrays import Floats
from lifezoo.common.errors import LifezooError
from lifezoo.data.covariates.factors import Factor
from lifezoo.data.covariates.terms import Terms
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.data.limits import MOST_COEFFICIENTS
from lifezoo.inference.densities.likelihood import Likelihood
from lifezoo.inference.densities.model import Model
from lifezoo.inference.densities.regression.jumps import has_jumps
from lifezoo.inference.densities.regression.predictor import distinct
from lifezoo.inference.densities.request import LIFE
from lifezoo.inference.densities.search import likelihood_summits
from lifezoo.inference.densities.terms import informative
from lifezoo.inference.lives.regression import regression_of

REFUTED = 0.005
"""The p-value under which a formula is given up."""

_FEW_CONDITIONS, _FEW_VALUES, _HIGHEST_POWER = 24, 8, 4


class Bend(NamedTuple):
    """The terms that let a formula bend, and the p-value of doing without them."""

    terms: str
    p_value: float

    @property
    def finding(self) -> str:
        """What the test shows, as a sentence."""
        return (
            f"Life does not follow the formula ({printing.p_value(self.p_value)}): it bends "
            "between the data's conditions, as where another way of failing sets in."
        )


def bend_test(likelihood: Likelihood) -> Bend | None:
    """The likelihood ratio test of lack of fit. None where the formula cannot be tested.

    With up to five values of one stress, the powers that it adds give each value a life of its own.
    """
    space, data = likelihood.space, likelihood.sample.data
    if space.sd or has_jumps(space) or not (first := space.first_effect):
        return None
    if space.predictors[first].fixed:  # the user vouches for the law
        return None
    formulas = space.request.formulas
    acting = [key for key in (*space.mode_effects, LIFE) if formulas.get(key) == formulas[first]]
    try:
        if not (
            more := " + ".join(
                _bending_terms(regression_of(space).covariates.seen, space.predictors[first].terms)
            )
        ):
            return None
        bent = {target: f"{formulas[target]} + {more}" for target in acting}
        freed = Model.of(space).with_formulas(formulas | bent).likelihood(data)
        gain = likelihood_summits(freed)[0].value - likelihood_summits(likelihood)[0].value
    except LifezooError:
        return None
    # As in an F test, a spread that is estimated from few failures must not look certain.
    added, spare = len(freed.space) - len(space), data.failures - len(freed.space) + 1
    if spare < 2:
        return None
    ratio = np.expm1(min(max(2 * gain, 0.0) / data.failures, 50.0)) * spare / added
    return Bend(more, float(special.fdtrc(added, spare, ratio)))


def spelling(factor: Factor) -> str:
    """A factor as a formula must have it, with backticks around an odd name."""
    return factor.text if not factor.is_name or factor.text.isidentifier() else f"`{factor.text}`"


def _bending_terms(data: Lifetimes, terms: Terms) -> list[str]:
    """Powers of each stress and, among few conditions, products of a stress and another term."""
    frame = data.covariates.loc[informative(data), terms.columns]
    frame = frame.iloc[distinct([cells for _, cells in frame.items()])[0]]
    values, tried = terms.evaluated(frame), []
    firsts = {tuple(factor.names): factor for factor in reversed(terms.factors)}
    factors = [factor for factor in terms.factors if factor in firsts.values()]
    for factor in factors:
        text = spelling(factor)
        if factor.text not in terms.levels and not factor.df:
            stresses = np.unique(values[factor])
            centre = np.round(stresses.mean(), 1 - int(np.floor(np.log10(np.ptp(stresses)))))
            shifted = f"{text} {'-' if centre >= 0 else '+'} {abs(centre):.12g}"
            highest = min(len(stresses) - 1, _HIGHEST_POWER) if len(stresses) <= _FEW_VALUES else 2
            tried += [f"I(({shifted})**{power})" for power in range(2, highest + 1)]
    if len(frame) <= min(_FEW_CONDITIONS, data.n / 3):
        pairs = combinations(factors, 2)
        tried += [
            f"{spelling(a)}:{spelling(b)}"
            for a, b in pairs
            if {a.text, b.text} - terms.levels.keys()
        ]
    kept, size = list[str](), len(terms.names)
    for term in tried:
        if size > MOST_COEFFICIENTS - _FEW_CONDITIONS:
            break
        bent = Terms(" + ".join([terms.text, *kept, term]), frame, knots=terms.knots)
        matrix = bent.matrix(frame)[0]
        if len(matrix) > size and _are_independent(matrix):
            kept, size = [*kept, term], len(matrix)
    return kept


def _are_independent(columns: Floats) -> bool:
    columns = columns - columns.mean(axis=1, keepdims=True)
    if len(columns) >= columns.shape[1] or not (sizes := np.abs(columns).max(axis=1)).all():
        return False
    singular = np.linalg.svd(columns / sizes[:, None], compute_uv=False)
    return bool(singular[-1] > 1e-4 * singular[0])
