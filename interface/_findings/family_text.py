"""The families' ranking and tests in words and cells, for the terminal and for the report."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from lifezoo.common import printing
from lifezoo.common.wording import joined
from lifezoo.inference.comparison.ranking import CLOSE
from lifezoo.inference.goodness.anderson_darling import GoodnessOfFit
from lifezoo.inference.results.uncertain_life import UncertainLife
from lifezoo.models import zoo

CRITERIA = {
    "aic": "AIC",
    "aicc": "AICc",
    "bic": "BIC",
    "loo": "leave-one-out prediction",
    "marginal_likelihood": "marginal likelihood",
}

COLUMNS = {
    "log_likelihood": "log-likelihood",
    **{name: CRITERIA[name] for name in ("aic", "aicc", "bic")},
    "delta": "behind by",
    "weight": "weight",
    "p_value": "p of fit",
    "elpd_loo": "LOO elpd",
    "loo_dse": "se of gap",
    "loo_weight": "weight",
    "log_marginal_likelihood": "log marginal",
    "marginal_weight": "weight",
}

LEGEND = (
    f"Families within {CLOSE:g} of the best fit about as well. The p of fit is that of an "
    "Anderson–Darling test: under 0.05, the data speak against the family."
)

USUAL = (
    "A simple or rare family often comes first by luck, so the answer rests on the usual ones "
    "unless the data clearly demand another."
)


_BUILT_UP = {
    "cured": "{} with a share that never fails",
    "shifted": "{} with a failure-free time",
    "mixture": "mixture of {}",
    "competing": "competing modes, {}",
}
_OF_PEOPLE = (
    "weibull|gompertz|rayleigh|burr|lomax|lindley|gaussian|birnbaum|saunders|nadarajah|haghighi"
    "|marshall|olkin"
)


def share(weight: float) -> str:
    """A family's weight, in whole percent."""
    return f"{weight:.0%}" if weight >= 0.005 else "<1%"


def in_plain_words(text: str) -> str:
    """Text in which each model has the name that a reader who never types it would know."""
    return re.sub(r"\b[a-z]+(?:_[a-z]+)*\b", lambda match: _plain_name(match[0]), text)


def _plain_name(word: str) -> str:
    kind, _, rest = word.partition("_")
    if kind in _BUILT_UP and (
        names := re.findall("|".join(sorted(zoo.families(), key=len)[::-1]), rest)
    ):
        return _BUILT_UP[kind].format(joined(map(_plain_name, names)))
    if word not in zoo.families():
        return word
    words = re.sub(_OF_PEOPLE, lambda match: match[0].title(), word).replace("_xii", " XII")
    return re.sub(r"([A-Z][a-z]+)_(?=[A-Z])", r"\1–", words).replace("_", " ")


def as_weibull(weibull: UncertainLife | None, prob: float) -> str:
    """The shape and the scale that engineers compare across products, whichever family leads."""
    if weibull is None:
        return ""
    rows = weibull.summary(["k", "scale"], prob).iterrows()
    shape, scale = ("{} ({})".format(*printing.estimate_and_interval(row)) for _, row in rows)
    return f"As a Weibull, by maximum likelihood: β (k) {shape}, η (scale) {scale}."


def basis(life: UncertainLife, prob: float) -> str:
    """The models behind a decision that is printed without its fit."""
    shares = "; ".join(f"{name} {share(weight)}" for name, weight in life.weights.items())
    words = (
        f"The model: {shares}.",
        as_weibull(life.weibull(), prob),
        "`lifezoo fit` shows its checks.",
    )
    return " ".join(filter(None, words))


def ranking_rows(
    table: pd.DataFrame, columns: Iterable[str] = (), keeps_all: bool = False
) -> list[list[str]]:
    """A ranking's cells under a row of titles, for the families that have any, or for all."""
    columns = list(columns) or list(COLUMNS)[:7]
    table = table if keeps_all else table.dropna(subset=columns, how="all")
    rows = [["family", "parameters", *(COLUMNS[name] for name in columns)]]
    for name, row in table.iterrows():
        figures = [_figure(row[column], 3 if column == "p_value" else 2) for column in columns]
        rows.append([str(name), str(row["parameters"]), *figures])
    return rows


def ranking_notes(table: pd.DataFrame) -> dict[str, list[str]]:
    """The families' notes, under their headings."""
    notes: dict[str, list[str]] = {}
    for name, row in table[table["note"] != ""].iterrows():
        heading = "Not ranked" if np.isnan(row["delta"]) else "Notes"
        notes.setdefault(heading, []).append(f"{name}: {row['note']}")
    return notes


def goodness(test: GoodnessOfFit) -> str:
    """The test of fit, in a sentence."""
    if np.isnan(test.p_value):
        return "The data have too few distinct outcomes to test the family."
    verdict = "speak against" if test.p_value < 0.05 else "do not contradict"
    rough = ", which is rough for these data" * test.rough
    chance = printing.p_value(test.p_value)
    return f"The data {verdict} the family (Anderson–Darling {chance}{rough})."


def _figure(value: float, places: int) -> str:
    return f"{value:.{places}f}" if np.isfinite(value) else printing.number(value)
