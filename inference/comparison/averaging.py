"""Answers that carry the uncertainty about the model."""

from collections.abc import Iterable

import pandas as pd

from lifezoo.common import printing
from lifezoo.inference.comparison.averaged_life import AveragedLife
from lifezoo.inference.decisions.quantities import Target
from lifezoo.inference.results.fitted_life import FittedLife
from lifezoo.inference.results.text import formula_lines


class Average(FittedLife):
    """Several models' posteriors, mixed. It has a fit's estimates, intervals and predictions.

    Get one from `lifezoo.average`, or as the `life` of `lifezoo.analyse`. Its quantities are those
    that all families have: no parameters. Its intervals are equal-tailed by default.

    Attributes
    ----------
    data : Lifetimes
    weights : pandas.Series
        By model, for those that are mixed.
    ranking : pandas.DataFrame
        The table of `compare`, with every family.
    remedies : list of str
        What was done because the plain families would have given a wrong answer.
    warnings : list of LifezooWarning
    """

    _life: AveragedLife

    def __init__(self, life: AveragedLife) -> None:
        super().__init__(life)
        self.ranking, self.remedies = life.ranking.table, life.remedies
        self.weights = pd.Series(life.weights, name="weight").rename_axis("family")

    def medians(self, quantities: Iterable[Target], prob: float = 0.95) -> pd.DataFrame:
        """A table of posterior medians and equal-tailed intervals, which exist whatever the tails.

        Parameters
        ----------
        quantities : list
            Such as `lifezoo.life(0.1)`.
        prob : float
            The level, between 0 and 1.

        Returns
        -------
        pandas.DataFrame
            A row for each quantity: its `estimate`, `lower` and `upper`.
        """
        return self._life.medians(quantities, prob)

    def __repr__(self) -> str:
        life = self._life
        separator = "; " if any("," in name for name in life.weights) else ", "
        shares = separator.join(f"{name} {weight:.2f}" for name, weight in life.weights.items())
        hint = "Its `at` gives a condition's life."
        where = life.life.where.strip() if life.life.is_one_life else hint
        about = [f"Weights by {life.weighted_by}: {shares}", *formula_lines(life.space), where]
        lines = [life.heading]
        lines += [*(printing.wrap(line, "  ") for line in (*about, *self.remedies) if line), ""]
        if life.usual:
            lines += printing.estimates(self.medians(life.usual), life.estimator.interval_name())
            lines += ["", "Estimates are posterior medians."]
        return "\n".join(lines + printing.warning_lines(self.warnings))
