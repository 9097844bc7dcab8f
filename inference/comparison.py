"""Ranking families by information criteria."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from lifezoo.data.errors import LifezooError, LifezooWarning, unknown
from lifezoo.data.reader import as_lifetimes
from lifezoo.inference.fitting import data_warnings
from lifezoo.inference.likelihood import Likelihood, Sample
from lifezoo.inference.mle import NoMaximumError, fit_mle, refuse_no_failures
from lifezoo.inference.space import Space
from lifezoo.models import zoo
from lifezoo.models.family import Family

_CRITERIA = ("aic", "aicc", "bic")


def compare(
    data: Any, families: Iterable[str | Family] | None = None, *, criterion: str = "aicc"
) -> pd.DataFrame:
    """Fit families by maximum likelihood, and rank them.

    Parameters
    ----------
    data : Lifetimes, DataFrame or array_like
    families : list, optional
        By default every registered family. One whose fit would change with the unit of time, as
        Lindley's does, is ranked only when it is named here.
    criterion : {"aicc", "aic", "bic"}

    Returns
    -------
    pandas.DataFrame
        Indexed by family, the best first. `delta` is the criterion less the best one, and `weight`
        is the Akaike weight. A family with no estimate comes last, and its `note` says why.
    """
    if criterion not in _CRITERIA:
        raise LifezooError(unknown("criterion", criterion, _CRITERIA))
    sample = Sample(as_lifetimes(data))
    refuse_no_failures(sample)
    if isinstance(families, str | Family):
        families = [families]
    chosen = list(dict.fromkeys(map(zoo.family, zoo.families() if families is None else families)))
    if not chosen:
        raise LifezooError("There are no families to compare.")
    table = pd.DataFrame(
        [_row(family, sample, named=families is not None) for family in chosen],
        index=pd.Index([family.name for family in chosen], name="family"),
        columns=["parameters", "log_likelihood", *_CRITERIA, "delta", "weight", "note"],
    )
    if np.isinf(table[criterion]).any():
        message = (
            f"With {sample.units} units, AICc is infinite for some families, which would lose "
            "whatever their fit. The ranking is by AIC, and is rough."
        )
        LifezooWarning("ranked_by_aic", message).emit()
        criterion = "aic"
    table = table.sort_values(criterion, kind="stable")
    table["delta"] = table[criterion] - table[criterion].min()
    table["weight"] = np.exp(-table["delta"] / 2)
    table["weight"] /= table["weight"].sum()
    return table


def _row(family: Family, sample: Sample, named: bool) -> dict[str, Any]:
    row: dict[str, Any] = {"parameters": len(family.parameters)}
    if not named and not family.unit_free:
        return row | {"note": "not ranked unless named: its fit depends on the unit of time"}
    likelihood = Likelihood(Space(family), sample)
    try:
        fit = fit_mle(likelihood)
    except LifezooError as error:
        return row | {"note": error.cause if isinstance(error, NoMaximumError) else str(error)}
    codes = [warning.code for warning in data_warnings(likelihood) + fit.warnings]
    row |= {name: getattr(fit, name) for name in ("log_likelihood", *_CRITERIA)}
    return row | {"note": ", ".join(code.replace("_", " ") for code in codes)}
