"""What a fit and an average share: their data, and their lives at conditions and under modes."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from lifezoo.common.arrays import as_probability, unwrap
from lifezoo.common.errors import LifezooError, recorded, unknown
from lifezoo.common.progress import may_be_slow
from lifezoo.common.wording import label
from lifezoo.data.checked_columns import as_covariates
from lifezoo.data.reading.cells.frames import is_frame
from lifezoo.inference.decisions.quantities import Target
from lifezoo.inference.results.by_rows import predictions, term_ratios
from lifezoo.inference.results.result import Result
from lifezoo.inference.results.uncertain_life import UncertainLife


class FittedLife(Result):
    """A life that was fitted to data."""

    def __init__(self, life: UncertainLife) -> None:
        self._life, self.data, self.warnings = life, life.data, life.warnings
        self.method = life.estimator.method

    @property
    def condition(self) -> dict[Any, Any] | None:
        """The covariates' values, if the life came from `at`."""
        return dict(self._life.condition.values) if self._life.condition else None

    def at(self, condition: Any = None, /, **values: Any) -> Self:
        """The life at one condition of a regression. It answers all that a one-sample fit does.

        Parameters
        ----------
        condition : mapping or pandas.DataFrame, optional
            A value for each covariate, where the names cannot be keywords. A table of steps is a
            profile. If it gives each step's `start`, the last goes on for ever. With each `stop` or
            `duration` it is a duty cycle, which repeats unless the last of those is blank.
        **values
            The same. With a random effect, name a group, or leave it out for a new one.

        Returns
        -------
        Fit or Average
            It shares the draws, so `lifezoo.ratio` of two conditions is exact. Its parameters are
            the family's at that condition, where the effect can be put into them.

        Raises
        ------
        LifezooError
            If there are no covariates, or one is unknown, is missing or has a level that no unit
            has.

        Warns
        -----
        LifezooWarning
            If the condition is far outside the data.

        Examples
        --------
        >>> import lifezoo as lz
        >>> data = lz.datasets.load("insulating_fluid")
        >>> fit = lz.fit(data, "weibull", formula="log(kv)", method="mle")
        >>> round(fit.at(kv=20).estimate(lz.life(0.10)))
        8711
        """
        if is_frame(condition):
            table = as_covariates(condition)
            condition = table.to_dict("records")[0] if len(table) == 1 else table.to_dict("list")
        if not isinstance(condition, Mapping | None):
            raise LifezooError(
                f"A condition gives values by name, as in at(volts=20), not {condition!r}."
            )
        return type(self)(self._life.at({**(condition or {}), **values}))

    def over(self, frame: Any) -> Self:
        """The standardised life: that of a unit picked at random from the rows of a table.

        Its survival curve is the mean of the rows' curves, as in regression standardisation or
        the g-formula.

        Parameters
        ----------
        frame : pandas.DataFrame or mapping
            A row for each unit, with the model's covariates. Other columns are ignored.

        Returns
        -------
        Fit or Average
            It answers as `at` does, and shares the draws.

        Raises
        ------
        LifezooError
            If there are no covariates, or the table lacks one or has a level that no unit has.

        Examples
        --------
        >>> import lifezoo as lz
        >>> data = lz.Lifetimes([10, 30, 40, 120], covariates={"arm": ["a", "a", "b", "b"]})
        >>> fit = lz.fit(data, "exponential", formula="arm", method="mle")
        >>> round(fit.over({"arm": ["a", "b"]}).estimate(lz.mean_life()), 3)  # of 20 and 80
        50.0
        """
        if frame is None:
            raise LifezooError("Give a table of covariates, such as the fit's data.covariates.")
        return type(self)(self._life.over(frame))

    @may_be_slow("Predicting")
    def predict(self, frame: Any, quantity: Target, prob: float = 0.95) -> pd.DataFrame:
        """A quantity's estimate and interval at each row of a table of covariates.

        Parameters
        ----------
        frame : pandas.DataFrame or mapping
            Other columns are ignored. With a random effect, a group that is missing or that the
            data lack is a new group.
        quantity
            Such as `lifezoo.reliability(365)`. It may be at an array of times.
        prob : float

        Returns
        -------
        pandas.DataFrame
            With the frame's index: the posterior median as `estimate`, and the equal-tailed
            interval's `lower` and `upper`; or the maximum likelihood estimate and its interval.
            For an array of times, those columns stand under each quantity's label.

        Examples
        --------
        >>> import lifezoo as lz
        >>> data = lz.Lifetimes([10, 30, 40, 120], covariates={"arm": ["a", "a", "b", "b"]})
        >>> fit = lz.fit(data, "exponential", formula="arm", method="mle")
        >>> fit.predict({"arm": ["b", "a"]}, lz.mean_life())["estimate"].round(3).tolist()
        [80.0, 20.0]
        """
        return predictions(self._life, frame, quantity, as_probability(prob, "prob"))

    def ratios(self, prob: float = 0.95) -> pd.DataFrame:
        """Each term's hazard ratio, time ratio or odds ratio: exp of its coefficient.

        Parameters
        ----------
        prob : float

        Returns
        -------
        pandas.DataFrame
            By term: the ratio for one unit of it, which is the posterior median or the maximum
            likelihood estimate, and its interval's `lower` and `upper`. If a term also acts on a
            shape or a share, a column `note` says so. A term that only survivors bound has no
            estimate, and its far end is 0 or infinite.
        """
        return recorded(
            self.warnings, partial(term_ratios, self._life, as_probability(prob, "prob"))
        )

    def _repr_html_(self) -> str:
        return self._life.as_html()

    def mode(self, name: object) -> Self:
        """The life under one of several competing modes, as if it alone acted.

        Parameters
        ----------
        name : str
            The mode's label.

        Returns
        -------
        Fit or Average
            It answers as `at` does, and shares the draws. Only its `forecast` lets the other modes
            act: it counts the failures that will be by this one.

        Raises
        ------
        LifezooError
            If the family has no such mode.

        Examples
        --------
        >>> import lifezoo as lz
        >>> data = lz.Lifetimes([10, 20, 30, 40], mode=["seal", "wear", "wear", "seal"])
        >>> pump = lz.competing({"seal": "exponential", "wear": "exponential"})
        >>> round(lz.fit(data, pump, method="mle").mode("wear").estimate(lz.mean_life()), 3)
        50.0
        """
        return type(self)(self._life.of_modes(self._known_modes([name]), others_remove=True))

    def without(self, *names: object) -> Self:
        """The whole unit's life if some of its competing modes were removed.

        Parameters
        ----------
        *names : str
            Their labels.

        Returns
        -------
        Fit or Average
            It answers as `at` does, and shares the draws.

        Raises
        ------
        LifezooError
            If the family has no such mode, or none would be left.
        """
        removed = self._known_modes(names)
        if not (left := [mode for mode in self._life.life.family.modes if mode not in removed]):
            raise LifezooError("Without every mode, no unit would ever fail. Leave one.")
        return type(self)(self._life.of_modes(left, others_remove=False))

    def _known_modes(self, names: Iterable[object]) -> list[str]:
        family = self._life.life.family
        if not (modes := family.modes):
            raise LifezooError(f"{family.name} has no modes. Fit a family from lifezoo.competing.")
        for name in (labels := [*map(label, names)]):
            if name not in modes:
                raise LifezooError(unknown("mode", name, modes))
        return labels

    @may_be_slow("Finding the answer")
    def probability_exists(self, quantity: Target) -> Any:
        """The posterior probability that a life exists, where some units may never fail.

        Parameters
        ----------
        quantity
            Such as `lifezoo.life(0.10)`, which exists only if over 10% of the units can fail.

        Returns
        -------
        float or numpy.ndarray
            From draws, and so good to about 0.01.

        Raises
        ------
        LifezooError
            If the method has no posterior to draw from.
        """
        life, wanted = self._life, self._life.resolve(quantity)
        if not life.estimator.has_posterior:
            raise life.estimator.needs_posterior("probabilities")
        chances = [caveat.chance if (caveat := life.caveat(q)) else 1.0 for q in wanted.items]
        return unwrap(np.reshape(chances, wanted.shape))
