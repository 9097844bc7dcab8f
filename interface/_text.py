"""The commands' output for people."""

import numpy as np
import pandas as pd

from lifezoo.data.errors import LifezooWarning
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference import printing
from lifezoo.inference.result import Fit, report
from lifezoo.models import zoo

_CLOSE = 2.0
"""A difference in AICc below which the data hardly prefer one family to another."""

_SHOWN = 5


def fit(
    source: str,
    result: Fit,
    summary: pd.DataFrame,
    bounds: "pd.Series[float] | None",
    ranking: pd.DataFrame | None,
) -> str:
    """What was read, how the family was chosen, and the fit."""
    lines = _reading(source, result.data)
    if ranking is not None:
        lines += [*_ranking(ranking.dropna(subset="aic").head(_SHOWN)), _verdict(ranking), ""]
    lines += [report(result, summary)]
    if bounds is not None:
        lines += ["", "One-sided bounds, each with 95% probability:"]
        lines += [f"  {name} is at least {printing.number(at)}" for name, at in bounds.items()]
    return "\n".join(lines)


def compare(
    source: str, data: Lifetimes, ranking: pd.DataFrame, doubts: list[LifezooWarning]
) -> str:
    """The whole ranking."""
    lines = _reading(source, data) + _ranking(ranking.dropna(subset="aic"))
    unranked = ranking["note"][ranking["aic"].isna()]
    if len(unranked):
        lines += ["", "Not ranked:"]
        lines += [printing.wrap(f"{name}: {note}", "  ") for name, note in unranked.items()]
    return "\n".join(lines + printing.warning_lines(doubts))


def families() -> str:
    """Each registered family, with its parameters and its formula."""
    lines = []
    for family in map(zoo.family, zoo.families()):
        aliases = f" ({', '.join(family.aliases)})" if family.aliases else ""
        roles = ", ".join(f"{name} ({p.role})" for name, p in family.parameters.items())
        lines += [f"{family.name}{aliases}", f"  {roles}: {family.definition}"]
    return "\n".join(lines)


def _reading(source: str, data: Lifetimes) -> list[str]:
    name = source if source.isprintable() else repr(source)
    return [f"Read {name}: {data}", *(printing.wrap(note, "  ") for note in data.notes), ""]


def _ranking(ranked: pd.DataFrame) -> list[str]:
    by_aic = np.isinf(ranked["aicc"]).any()
    rows = [["family", "parameters", "log-likelihood", "AICc", "behind by", "weight", ""]]
    for name, row in ranked.iterrows():
        figures = [f"{row[key]:.2f}" for key in ("log_likelihood", "aicc", "delta", "weight")]
        rows.append([str(name), str(row["parameters"]), *figures, row["note"]])
    return [
        f"Families by {'AIC' if by_aic else 'AICc'}, the best first:",
        *printing.table(rows, "<>>>>><"),
    ]


def _verdict(ranking: pd.DataFrame) -> str:
    ranked, rivals = ranking["aic"].notna().sum(), (ranking["delta"] < _CLOSE).sum() - 1
    text = f"Of {len(ranking)} families, {ranked} could be ranked: `lifezoo compare` lists all. "
    if rivals:
        text += (
            f"{rivals} {'others fit' if rivals > 1 else 'other fits'} about as well as the best "
            f"(within {_CLOSE:g}). The intervals below assume that {ranking.index[0]} is right: "
            "try a rival with --family."
        )
    else:
        text += f"No other is within {_CLOSE:g} of the best."
    return printing.wrap(text, "  ").replace("\n    ", "\n  ")
