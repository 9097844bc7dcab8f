"""What the methods that hold a whole posterior share: intervals, prediction and draws."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from lifezoo.data.arrays import Floats
from lifezoo.data.errors import NoEstimateError
from lifezoo.inference.bayes import BayesFit
from lifezoo.inference.laws import Distributed
from lifezoo.inference.losses import Loss, bayes_estimate
from lifezoo.inference.prediction.mixture import Mixing
from lifezoo.inference.prediction.order_statistic import OrderStatistic
from lifezoo.inference.prediction.predictive import Predictive
from lifezoo.inference.quantities import Quantity
from lifezoo.inference.result import Row

_MOST_POINTWISE = 25_000_000
"""The most draws × units for which `idata` holds the pointwise log-likelihood: 200 MB."""

_OF_THE_TAIL = {"heavy_tail", "divergent_tail"}


class PosteriorFit(BayesFit[Distributed]):
    """A whole posterior.

    Attributes
    ----------
    idata : xarray.DataTree
        Draws, with what ArviZ needs for summaries, LOO and power scaling.
    model : pymc.Model
        The priors and the likelihood, in the family's own parameters.
    seed : int
        The seed that gives these draws again.
    """

    seed: int
    _kinds = {"hpd": "HPD interval", "equal_tail": "equal-tailed interval"}  # noqa: RUF012

    @property
    @abstractmethod
    def _draws(self) -> Floats:
        """Points u, indexed by chain, draw and parameter."""

    @abstractmethod
    def _mixings(self) -> list[Mixing]:
        """The points over which a prediction averages, and then any that check it."""

    @abstractmethod
    def _columns(self, quantity: Quantity, error: float) -> dict[str, float]:
        """The method's own part of a summary's row. The error is NaN if the median is shown."""

    def predictive(self, k: int = 1, m: int = 1, age: float = 0.0) -> Predictive:
        return Predictive(self, OrderStatistic(self._space, k, m, age))

    @property
    def _pointwise_size(self) -> int:
        return int(self._draws[..., 0].size) * self.data.n

    @cached_property
    def idata(self) -> Any:
        size = self._pointwise_size
        if size > _MOST_POINTWISE:
            self._warn(
                "no_pointwise_likelihood",
                f"The pointwise log-likelihood would take {8e-9 * size:.1f} GB, so idata lacks it. "
                "For LOO or power scaling, call fit.to_idata(log_likelihood=True).",
            )
        return self.to_idata(log_likelihood=size <= _MOST_POINTWISE)

    def to_idata(self, *, log_likelihood: bool = True) -> Any:
        """A new `idata`, with or without the log-likelihood of each unit under each draw."""
        from lifezoo.inference.export import inference_data  # imports ArviZ

        return inference_data(self._posterior, self._draws, log_likelihood)

    @cached_property
    def model(self) -> Any:
        from lifezoo.inference.export import pymc_model

        centre = np.median(self._draws, axis=(0, 1))
        return pymc_model(self._posterior, centre, self._pointwise_size <= _MOST_POINTWISE)

    def _read[T](self, quantity: Quantity, question: Callable[[Distributed], T]) -> T:
        """An answer from a quantity's law, with its doubts raised as warnings."""
        law = self._law(quantity)
        law.doubts = []
        found = question(law)
        for doubt in law.doubts:
            self._warn(doubt.code, doubt.message)
        return found

    def _bound(self, quantity: Quantity, below: float) -> float:
        return self._read(quantity, lambda law: law.quantile(below))

    def _interval(self, quantity: Quantity, prob: float, kind: str) -> tuple[float, float]:
        if kind == "equal_tail":
            return self._bound(quantity, (1 - prob) / 2), self._bound(quantity, (1 + prob) / 2)
        return self._read(quantity, lambda law: law.shortest(prob))

    def _row(self, quantity: Quantity, prob: float, kind: str, loss: Loss) -> Row:
        ends = self._ends(quantity, prob, kind)
        try:
            answer = self._answer(quantity, bayes_estimate, loss)
        except NoEstimateError as refusal:
            reason = str(refusal)
        else:
            tail = {d.code: d.message for d in answer.doubts if d.code in _OF_THE_TAIL}
            reason = next(iter(tail.values()), "")
            # A tail that moves only the fourth figure leaves the estimate worth showing.
            if not tail or ("heavy_tail" not in tail and answer.error < 1e-3 * abs(answer.value)):
                self._voiced(
                    replace(answer, doubts=[d for d in answer.doubts if d.code not in tail])
                )
                return Row(answer.value, *ends, self._columns(quantity, answer.error), reason)
        note = f"{reason} The median is shown."
        return Row(self._bound(quantity, 0.5), *ends, self._columns(quantity, np.nan), note)
