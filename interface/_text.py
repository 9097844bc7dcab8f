"""The commands' output for people."""

import numpy as np
import pandas as pd

from lifezoo.data.errors import LifezooWarning
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference import printing
from lifezoo.inference.losses import Loss, as_loss
from lifezoo.inference.result import Fit, report
from lifezoo.models import zoo
from lifezoo.models.family import Family

_CLOSE = 2.0
"""A difference in AICc below which the data hardly prefer one family to another."""

_SHOWN = 5


def fit(
    source: str,
    result: Fit,
    summary: pd.DataFrame,
    bounds: "pd.Series[float] | None",
    ranking: pd.DataFrame | None,
    loss: Loss | None,
) -> str:
    """What was read, how the family was chosen, and the fit."""
    lines = _reading(source, result.data)
    if ranking is not None:
        lines += [*_ranking(ranking.dropna(subset="aic").head(_SHOWN)), _verdict(ranking), ""]
    lines += [report(result, summary, loss)]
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


def methods(
    source: str,
    data: Lifetimes,
    family: Family,
    table: pd.DataFrame,
    loss: Loss | None,
    doubts: list[LifezooWarning],
) -> str:
    """Each method's estimates and errors, with numbered notes beneath."""
    rows = [["", "method", "estimate", "error", "relative", "MCSE", ""]]
    notes: dict[str, int] = {}
    for row in table.reset_index().to_dict("records"):
        declared = family.parameters.get(row["quantity"])
        label = row["quantity"] + (f" ({declared.role})" if declared else "")
        mark = f"[{notes.setdefault(row['note'], len(notes) + 1)}]" if row["note"] else ""
        rows.append(
            [
                "" if label in [above[0] for above in rows] else label,
                row["method"],
                printing.number(row["estimate"], 6),
                printing.number(row["error"], 2),
                "-" if np.isnan(row["relative_error"]) else f"{row['relative_error']:.2%}",
                "" if np.isnan(row["mcse"]) else printing.number(row["mcse"], 2),
                mark,
            ]
        )
    lines = _reading(source, data)
    lines += [f"{family.name}, under {as_loss(loss)!r}. Errors are against quadrature.", ""]
    lines += printing.table(rows, "<<>>>><") + [""] * bool(notes or doubts)
    lines += [printing.wrap(f"[{number}] {note}") for note, number in notes.items()]
    return "\n".join(lines + printing.warning_lines(doubts))


def reproduction(table: pd.DataFrame) -> str:
    """Each table of each paper, with the causes of its differences beneath."""
    lines = []
    for (paper, name), cells in table.groupby(["paper", "table"], sort=False):
        rows = [["", "printed", "computed", "verdict"]]
        for cell in cells.to_dict("records"):
            printed, computed = f"{cell['printed']:.8g}", printing.number(cell["computed"], 7)
            rows.append([cell["cell"], printed, computed, cell["verdict"]])
        lines += [f"{paper}: {name}", *printing.table(rows, "<>><")]
        lines += [printing.wrap(cause, "  ") for cause in cells["cause"].unique() if cause] + [""]
    tally = ", ".join(f"{verdict}: {n}" for verdict, n in table["verdict"].value_counts().items())
    return "\n".join([*lines, f"{len(table)} numbers. {tally[0].upper()}{tally[1:]}."])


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
