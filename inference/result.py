"""What every method's result offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifezoo.data.arrays import Floats, as_probability, unwrap
from lifezoo.data.errors import LifezooError, LifezooWarning, unknown
from lifezoo.inference import printing
from lifezoo.inference.likelihood import Likelihood
from lifezoo.inference.losses import Loss, as_loss
from lifezoo.inference.quantities import Quantity, Target, life, listed, mean_life, resolve
from lifezoo.models.prior_base import Prior

if TYPE_CHECKING:
    from lifezoo.inference.prediction.predictive import Predictive

OF_ONE_ESTIMATE = ("far_from_exact", "no_estimate", "divergent_tail")
"""The warnings of a fit that are about one posterior mean, and not about all its answers."""


@dataclass(frozen=True)
class Row:
    """One quantity's line in a summary."""

    estimate: float
    lower: float
    upper: float
    more: dict[str, float] = field(default_factory=dict)
    note: str = ""


class _AbsentError(LifezooError, AttributeError):
    """A member that this method's result lacks, as `hasattr` can tell."""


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
    def _estimate(self, quantity: Quantity, loss: Loss) -> float: ...

    @abstractmethod
    def _risk(self, quantity: Quantity, loss: Loss) -> float: ...

    def _interval(self, quantity: Quantity, prob: float, kind: str) -> tuple[float, float]:
        raise self._needs_posterior("intervals")

    def _bound(self, quantity: Quantity, below: float) -> float:
        """The value that the quantity lies under with probability, or confidence, `below`."""
        raise self._needs_posterior("intervals")

    @abstractmethod
    def _row(self, quantity: Quantity, prob: float, kind: str, loss: Loss) -> Row: ...

    @abstractmethod
    def _remarks(self, loss: Loss) -> list[str]:
        """The method's own lines of a printed report."""

    def estimate(self, quantity: Target, loss: Loss | None = None) -> Any:
        """The Bayes estimate, or the maximum likelihood estimate.

        Parameters
        ----------
        quantity
            A parameter's name; `reliability(t)`, `hazard(t)`, `cumulative_hazard(t)`, `life(q)` or
            `mean_life()`; or a function that takes parameters by name.
        loss : Loss, optional
            From `lifezoo.losses`. By default squared error, which gives the posterior mean.

        Returns
        -------
        float, or an array for a quantity at an array of times

        Raises
        ------
        NoEstimateError
            If an expectation that the loss needs is infinite, or an approximation leaves the
            quantity's range.
        """
        return self._each(self._estimate, quantity, loss)

    def risk(self, quantity: Target, loss: Loss | None = None) -> Any:
        """The posterior risk: the expected loss of `estimate(quantity, loss)`."""
        return self._each(self._risk, quantity, loss)

    def predictive(self, k: int = 1, m: int = 1, age: float = 0.0) -> "Predictive":
        """The posterior predictive distribution of a time to failure.

        Parameters
        ----------
        k, m : int
            Predict the k-th failure among m units. By default, the life of the next unit.
        age : float
            Predict the further life of units that are among the data's survivors at this age.
        """
        raise self._needs_posterior("predictive distribution")

    def density(self, quantity: Target, x: ArrayLike) -> Any:
        """The marginal posterior density of one quantity, at each x."""
        raise LifezooError(f"The method {self.method} gives no densities. Use method quadrature.")

    @property
    def idata(self) -> Any:
        """The posterior's draws, for ArviZ."""
        raise _AbsentError(*self._needs_posterior("draws").args)

    def _needs_posterior(self, what: str) -> LifezooError:
        return LifezooError(
            f"The method {self.method} gives no {what}. Use method quadrature or nuts."
        )

    def _each(
        self, answer: Callable[[Quantity, Loss], float], quantity: Target, loss: Loss | None
    ) -> Any:
        wanted, loss = resolve(quantity, self.family), as_loss(loss)
        return unwrap(np.reshape([answer(item, loss) for item in wanted.items], wanted.shape))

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
        loss: Loss | None = None,
    ) -> pd.DataFrame:
        """A table of estimates and intervals.

        Parameters
        ----------
        quantities : list, optional
            By default the free parameters, and the B10, median and mean lives.
        prob, kind
            As for `interval`.
        loss : Loss, optional
            As for `estimate`. It adds a column of posterior risks.
        """
        prob, kind = as_probability(prob, "prob"), self._kind(kind)
        if quantities is None:
            quantities = [*self._space.free, life(0.1), life(0.5), mean_life()]
        items, records = listed(quantities, self.family), []
        for item in items:
            row = self._row(item, prob, kind, as_loss(loss))
            declared = self.family.parameters.get(item.parameter or "")
            record = {"role": declared.role if declared else "", "estimate": row.estimate}
            records.append(record | {"lower": row.lower, "upper": row.upper, **row.more})
            notes = [row.note]
            if loss is not None:
                records[-1]["risk"], *more = self._shown_risk(item, loss)
                notes += [f"Its risk: {note}" for note in more if note not in row.note]
            records[-1]["note"] = " ".join(notes).strip()
        return pd.DataFrame(
            records, index=pd.Index([item.label for item in items], name="quantity")
        )

    def _shown_risk(self, quantity: Quantity, loss: Loss) -> tuple[float, *tuple[str, ...]]:
        """The risk for a table, and then why it is in doubt or left blank."""
        return (self._risk(quantity, loss),)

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
        return quantity.real(self._space, u)

    def _warn(self, code: str, message: str, again: bool = True) -> None:
        """Record a doubt that a later question has raised. Raise it, if it is new or `again`."""
        warning = LifezooWarning(code, message)
        if warning.args not in [known.args for known in self.warnings]:
            self.warnings.append(warning)
        elif not again:
            return
        warning.emit()

    def __repr__(self) -> str:
        notes = [printing.wrap(f"Data: {note}") for note in self.data.notes]
        return "\n".join([report(self, self.summary()), *notes])

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"


def report(fit: Fit, summary: pd.DataFrame, loss: Loss | None = None) -> str:
    """A fit in plain text, around a summary with the default 95% intervals."""
    lines = [f"{fit.family.name}, by {fit._title}", f"  {fit.family.definition}"]
    lines += [f"  fitted to {fit.data}", ""]
    interval = f"95% {next(iter(fit._kinds.values()))}" if fit._kinds else None
    lines += [*printing.estimates(summary, interval), ""]
    lines += [
        f"Fixed: {name} ({fit.family.parameters[name].role}) = {value:g}"
        for name, value in fit.fixed.items()
    ]
    return "\n".join(lines + fit._remarks(as_loss(loss)) + printing.warning_lines(fit.warnings))
