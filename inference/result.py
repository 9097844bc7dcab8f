"""What every method's result offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from lifezoo.data.arrays import Floats, as_probability, unwrap
from lifezoo.data.errors import LifezooError, LifezooWarning, unknown
from lifezoo.inference import printing
from lifezoo.inference.likelihood import Likelihood
from lifezoo.inference.quantities import Quantity, Target, life, mean_life, resolve
from lifezoo.models.prior_base import Prior


@dataclass(frozen=True)
class Row:
    """One quantity's line in a summary."""

    estimate: float
    lower: float
    upper: float
    more: dict[str, float] = field(default_factory=dict)
    note: str = ""


class Fit(ABC):
    """A family fitted to data by one method.

    Attributes
    ----------
    family : Family
    data : Lifetimes
    method : str
    fixed : dict
        The parameters that were held at given values.
    priors : dict
        The prior used for each free parameter. Empty for maximum likelihood.
    warnings : list of LifezooWarning
        Each has a `code` and a `message`.
    """

    method: str
    _title: str
    _kinds: dict[str, str]
    """The kinds of two-sided interval, the default first, and what a report calls each."""

    def __init__(self, likelihood: Likelihood) -> None:
        self._likelihood = likelihood
        self._space = likelihood.space
        self.family = likelihood.space.family
        self.data = likelihood.sample.data
        self.fixed = dict(likelihood.space.fixed)
        self.priors: dict[str, Prior] = {}
        self.warnings: list[LifezooWarning] = []

    @abstractmethod
    def _estimate(self, quantity: Quantity) -> float: ...

    @abstractmethod
    def _interval(self, quantity: Quantity, prob: float, kind: str) -> tuple[float, float]: ...

    @abstractmethod
    def _bound(self, quantity: Quantity, below: float) -> float:
        """The value that the quantity lies under with probability, or confidence, `below`."""

    @abstractmethod
    def _row(self, quantity: Quantity, prob: float, kind: str) -> Row: ...

    @abstractmethod
    def _remarks(self) -> list[str]:
        """The method's own lines of a printed report."""

    def estimate(self, quantity: Target) -> Any:
        """The posterior mean, or the maximum likelihood estimate.

        Parameters
        ----------
        quantity
            A parameter's name; `reliability(t)`, `hazard(t)`, `cumulative_hazard(t)`, `life(q)` or
            `mean_life()`; or a function that takes parameters by name.

        Returns
        -------
        float, or an array for a quantity at an array of times
        """
        wanted = resolve(quantity, self.family)
        return unwrap(np.reshape([self._estimate(item) for item in wanted.items], wanted.shape))

    def interval(
        self, quantity: Target, prob: float = 0.95, kind: str | None = None
    ) -> tuple[Any, Any]:
        """A credible or confidence interval.

        Parameters
        ----------
        quantity
            As for `estimate`.
        prob : float
        kind : str, optional
            For a posterior, "hpd" (the default) or "equal_tail". For maximum likelihood,
            "transformed" (the default), "wald" or "profile". For either, "lower" or "upper" gives
            a one-sided bound, with the end of the quantity's range on the other side.

        Returns
        -------
        (lower, upper)
        """
        prob, kind = as_probability(prob, "prob"), self._kind(kind)
        wanted = resolve(quantity, self.family)
        ends = np.reshape([self._ends(item, prob, kind) for item in wanted.items], (-1, 2))
        return unwrap(ends[:, 0].reshape(wanted.shape)), unwrap(ends[:, 1].reshape(wanted.shape))

    def summary(
        self,
        quantities: Iterable[Target] | None = None,
        prob: float = 0.95,
        kind: str | None = None,
    ) -> pd.DataFrame:
        """A table of estimates and intervals.

        Parameters
        ----------
        quantities : list, optional
            By default the free parameters, and the B10, median and mean lives.
        prob, kind
            As for `interval`.
        """
        prob, kind = as_probability(prob, "prob"), self._kind(kind)
        if quantities is None:
            quantities = [*self._space.free, life(0.1), life(0.5), mean_life()]
        elif isinstance(quantities, str) or not isinstance(quantities, Iterable):
            quantities = [quantities]
        items = [item for target in quantities for item in resolve(target, self.family).items]
        records = []
        for item in items:
            row, declared = self._row(item, prob, kind), self.family.parameters.get(item.label)
            record = {"role": declared.role if declared else "", "estimate": row.estimate}
            records.append(record | {"lower": row.lower, "upper": row.upper, **row.more})
            records[-1]["note"] = row.note
        return pd.DataFrame(
            records, index=pd.Index([item.label for item in items], name="quantity")
        )

    def _kind(self, kind: str | None) -> str:
        known = [*self._kinds, "lower", "upper"]
        if kind is not None and kind not in known:
            raise LifezooError(unknown(f"kind of interval for {self.method},", kind, known))
        return kind or known[0]

    def _ends(self, quantity: Quantity, prob: float, kind: str) -> tuple[float, float]:
        if kind == "lower":
            return self._bound(quantity, 1 - prob), float(quantity.natural(np.inf))
        if kind == "upper":
            return float(quantity.natural(-np.inf)), self._bound(quantity, prob)
        return self._interval(quantity, prob, kind)

    def _real(self, quantity: Quantity, u: Floats) -> Floats:
        """The quantity on the real line, at each row of u."""
        with np.errstate(divide="ignore"):
            return quantity.on_real_line(self.family, self._space.values(u))

    def _warn(self, code: str, message: str) -> None:
        """Record a doubt that a later question to the fit has raised, and raise it."""
        warning = LifezooWarning(code, message)
        if warning.args not in [known.args for known in self.warnings]:
            self.warnings.append(warning)
        warning.emit()

    def __repr__(self) -> str:
        notes = [printing.wrap(f"Data: {note}") for note in self.data.notes]
        return "\n".join([report(self, self.summary()), *notes])

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"


def report(fit: Fit, summary: pd.DataFrame) -> str:
    """A fit in plain text, around a summary with the default 95% intervals."""
    lines = [f"{fit.family.name}, by {fit._title}", f"  {fit.family.definition}"]
    lines += [f"  fitted to {fit.data}", ""]
    lines += [*printing.estimates(summary, f"95% {next(iter(fit._kinds.values()))}"), ""]
    lines += [
        f"Fixed: {name} ({fit.family.parameters[name].role}) = {value:g}"
        for name, value in fit.fixed.items()
    ]
    return "\n".join(lines + fit._remarks() + printing.warning_lines(fit.warnings))
