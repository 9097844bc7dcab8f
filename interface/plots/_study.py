"""A simulation study's risks."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from lifezoo.data.errors import LifezooError, unknown
from lifezoo.inference.losses import Loss
from lifezoo.inference.studies.formats import brief
from lifezoo.plots._axes import axes, finish, text, tick_logs


def risk(
    study: Any, ax: Axes | None = None, *, quantity: str | None = None, loss: Loss | None = None
) -> Axes:
    """Each estimator's risk against n, with bars of two Monte Carlo standard errors.

    Parameters
    ----------
    study : Study
        From `lifezoo.study`.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.
    quantity : str, optional
        A label in the study's table. By default the first.
    loss : Loss, optional
        One of the study's. By default the first.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    LifezooError
        If the study has no such quantity or loss.
    """
    table = getattr(study, "table", None)
    if not isinstance(table, pd.DataFrame):
        raise LifezooError(f"This plot takes the result of lifezoo.study, not {study!r}.")
    for name, wanted in (("quantity", quantity), ("loss", loss and repr(loss))):
        if wanted is not None and wanted not in set(table[name]):
            raise LifezooError(unknown(f"{name} of this study,", wanted, table[name].unique()))
        table = table[table[name] == (wanted or table[name].iloc[0])]

    # Schemes of one kind make one line, or one for each of several that share an n.
    table = table.assign(kind=table["scheme"].str.partition("(")[0])
    apart = ["truth", "kind", "method", "prior"]
    table["turn"] = table.groupby([*apart, "n"]).cumcount()
    named = [name for name in apart if len({*table[name]} - {""}) > 1] or ["method"]
    ax = axes(ax)
    for _, line in table.sort_values("n", kind="stable").groupby([*apart, "turn"], sort=False):
        first = line.iloc[0]
        words = [first[name] for name in named if name != "kind"]
        scheme = brief(first["scheme"])
        scheme = scheme if "kind" in named else scheme.partition("(")[2][:-1]
        words += [f"as {scheme}"] * bool(table["turn"].any() or "kind" in named)
        label = text(", ".join(filter(None, words)))
        ax.errorbar(
            line["n"], line["risk"], 2 * line["risk_se"], marker="o", capsize=3, label=label
        )
    ax.set(xlabel="Units on test", xticks=table["n"].unique())
    ax.set_ylabel(text(f"Risk for {table['quantity'].iloc[0]}, under {table['loss'].iloc[0]}"))
    if (table["risk"] > 0).all() and table["risk"].max() < float("inf"):
        ax.set_yscale("log")
        tick_logs(ax.yaxis, *ax.get_ylim())
    return finish(ax)
