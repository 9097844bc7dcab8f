"""From every replicate's estimates to biases, risks and coverages, with their errors."""

from typing import Any

import numpy as np
import pandas as pd

from lifezoo.common.arrays import Floats
from lifezoo.inference.decisions.losses import is_of_ratio
from lifezoo.inference.studies.plan import Plan, is_drawn
from lifezoo.inference.studies.replicate import KEYS

LABELS = ["truth", "scheme", "n", "method", "prior", "quantity", "loss"]
STATISTICS = ["mean", "bias", "mse", "risk", "coverage", "length", "equal_tail"]

_NUMBER = r"[-−]?\d[\d.]*(?:e[-+]?\d+)?"
_UNCONVERGED = r"\b(?:r_hat|low_ess|divergences|missed_mass|inexact_integral)\b"


def labelled(plan: Plan, rows: pd.DataFrame) -> pd.DataFrame:
    """With words in place of the positions in the plan."""
    truths = [
        ", ".join(f"{k} = {v:g}" if isinstance(v, float) else f"{k} ~ {v!r}" for k, v in t.items())
        for t in plan.truths
    ]
    methods, priors = zip(*plan.estimators, strict=True)
    words: dict[str, tuple[str, Any]] = {
        "truth": ("truth", truths),
        "scheme": ("scheme", list(map(repr, plan.schemes))),
        "n": ("scheme", [scheme.n for scheme in plan.schemes]),
        "method": ("estimator", methods),
        "prior": ("estimator", priors),
        "quantity": ("quantity", [quantity.label for quantity in plan.quantities]),
        "loss": ("loss", list(map(repr, plan.losses))),
    }
    labels = {name: pd.Series(own).to_numpy()[rows[key]] for name, (key, own) in words.items()}
    return pd.concat([pd.DataFrame(labels), rows.drop(columns=KEYS)], axis=1)


def summarised(plan: Plan, rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each truth, scheme, estimator, quantity and loss."""
    records = []
    for positions, cell in rows.groupby(KEYS):
        record = dict(zip(KEYS, positions, strict=True))
        records.append(record | _statistics(plan, cell))
    return labelled(plan, pd.DataFrame(records))


def _statistics(plan: Plan, cell: pd.DataFrame) -> dict[str, Any]:
    truth, loss = plan.truths[cell["truth"].iloc[0]], plan.losses[cell["loss"].iloc[0]]
    found = cell[cell["estimate"].notna()]
    estimate, true = found["estimate"].to_numpy(), found["true"].to_numpy()
    ranks = cell["rank"].dropna().to_numpy()
    is_judged = not is_of_ratio(loss) or ((estimate > 0) & (true > 0)).all()
    with np.errstate(all="ignore"):
        terms = {
            "mean": estimate,
            "bias": estimate - true,
            "mse": (estimate - true) ** 2,
            "risk": loss(estimate, true) if is_judged else np.empty(0),
            **_of_intervals(cell, ""),
            "equal_tail": 1.0 * (abs(2 * ranks - 1) <= plan.prob) if plan.prob else np.empty(0),
        }
        for kind in plan.intervals:
            terms |= _of_intervals(cell, f"_{kind}")
        record: dict[str, Any] = {"true": cell["true"].mean(skipna=False)}
        for name, values in terms.items():
            record[name], record[f"{name}_se"] = _mean_and_error(values)
    record["calibration"] = np.nan
    if is_drawn(truth) and len(ranks):
        from scipy import stats  # slow to import, and most commands need none of it

        record["calibration"] = stats.ks_1samp(ranks, stats.uniform.cdf).pvalue
    notes = _commonest_cause(cell)
    notes += ["This loss is for positive numbers, so there is no risk."] * (not is_judged)
    return record | {
        "used": len(found),
        "failed": len(cell) - len(found),
        "intervals": len(terms["length"]),
        **{f"intervals_{kind}": len(terms[f"length_{kind}"]) for kind in plan.intervals},
        "unconverged": int(cell["warnings"].str.contains(_UNCONVERGED).sum()),
        "warned": int((cell["warnings"] != "").sum()),
        "note": " ".join(notes),
    }


def _of_intervals(cell: pd.DataFrame, suffix: str) -> dict[str, Floats]:
    """Whether each interval of one kind holds the truth, and its length."""
    bounded = cell[cell[f"lower{suffix}"].notna()]
    lower, upper = bounded[f"lower{suffix}"], bounded[f"upper{suffix}"]
    return {
        f"coverage{suffix}": bounded["true"].between(lower, upper).to_numpy(float),
        f"length{suffix}": (upper - lower).to_numpy(),
    }


def _commonest_cause(cell: pd.DataFrame) -> list[str]:
    """Refusals that differ only in their numbers have one cause. The first stands for them."""
    causes = cell["cause"][cell["cause"] != ""]
    kinds = causes.str.replace(_NUMBER, "", regex=True)
    return [
        f"{count} of {len(cell)}: {causes[kinds == kind].iloc[0]}"
        for kind, count in kinds.value_counts().head(1).items()
    ]


def _mean_and_error(values: Floats) -> tuple[float, float]:
    if len(values) < 2:
        return float(values[0]) if len(values) else np.nan, np.nan
    size = np.abs(values).max() or 1.0  # so that squares hold in any unit
    return float(values.mean()), float(size * (values / size).std(ddof=1) / np.sqrt(len(values)))
