"""The running units that are likeliest to fail soon."""

import numpy as np
import pandas as pd

from lifezoo.common.arrays import Floats, Indices, as_probability, as_whole, blocks
from lifezoo.common.errors import LifezooError
from lifezoo.common.printing import number, percent, share, timed
from lifezoo.common.progress import may_be_slow
from lifezoo.common.wording import counted, label, option
from lifezoo.data.covariates.cells import find_column
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.data.reading.cells.headers import Heading
from lifezoo.inference.lives.life import Life
from lifezoo.inference.planning.decision import Curve, Decision
from lifezoo.inference.planning.doubt import Draws, positive, reach
from lifezoo.inference.results.result import Result, uncertain
from lifezoo.inference.results.uncertain_life import UncertainLife

_MOST_DRAWN = 25


@may_be_slow("Ranking the units")
def riskiest(
    life: Result, horizon: float, most: int | None = None, id: str | None = None, prob: float = 0.95
) -> "Riskiest":
    """The running units by their chance of failing within a further time, the likeliest first.

    Parameters
    ----------
    life : Fit or Average
    horizon : float
    most : int, optional
        List only so many rows. By default, all.
    id : str, optional
        The column of identifiers. By default, the first that is named as one or is text with no
        repeats, and failing that each unit's row in the file.
    prob : float
        The level of the intervals.

    Returns
    -------
    Riskiest

    Raises
    ------
    LifezooError
        If no unit runs, the horizon is not positive, or the fit has no posterior.
    """
    basis, most = uncertain(life), None if most is None else as_whole(most, option("riskiest"), 1)
    return Riskiest(basis, positive(horizon, "horizon"), most, id, as_probability(prob, "prob"))


class Riskiest(Decision):
    """A list of running units.

    Get one from `lifezoo.riskiest`.

    Attributes
    ----------
    table : pandas.DataFrame
        By identifier: the `age`, the `units` in that row, and the chance of failing as `estimate`,
        `lower` and `upper`.
    """

    _title, _key = "The units at most risk", "riskiest"

    def __init__(
        self, life: UncertainLife, horizon: float, most: int | None, column: str | None, prob: float
    ) -> None:
        self._basis, data, unit = life, life.data, life.unit
        rows = np.flatnonzero(data is not None and life.life.running(data))
        if not rows.size:
            raise LifezooError("No unit in the data is still running, so there is none to list.")
        names, far = _identifiers(data, column), reach(life, data.lower[rows].max() + horizon)

        def ranked(rows: Indices, has_ends: bool) -> tuple[Indices, Floats]:
            draws, parts = Draws(life, int(np.clip(2e7 / len(rows), 200, 4000))), []
            for some in blocks(len(rows), 2**21 // len(draws.weights)):
                chances = _chances(draws, data, rows[some], horizon)
                ends = draws.interval(chances, prob) if has_ends else chances[:0]
                parts.append(np.array([draws.mean(chances), *ends]))
            numbers = np.concatenate(parts, axis=1).T
            order = np.argsort(-numbers[:, 0], kind="stable")
            return rows[order], numbers[order]

        running = int(data.count[rows].sum())
        if most is not None and len(rows) > 4 * most + 1000:  # a few draws find the candidates
            rows = ranked(rows, False)[0][: 4 * most + 1000]
        rows, numbers = ranked(rows, True)
        rows, numbers = rows[:most], numbers[:most]
        self.table = pd.DataFrame(numbers, names[rows], ["estimate", "lower", "upper"])
        self.table.insert(0, "age", data.lower[rows], allow_duplicates=True)
        self.table.insert(1, "units", data.count[rows])
        records = self.table.rename_axis("id").reset_index().to_dict("records")
        self._record = {"horizon": horizon, "column": names.name, "units": records}
        self._record |= {"extrapolated": bool(far)}

        expected = float(numbers[:, 0] @ data.count[rows])
        listed, level = int(data.count[rows].sum()), f"{percent(prob)} interval"
        self.headline = (
            f"Of {counted(running, 'running unit')}, the {listed} likeliest to fail in the next "
            f"{timed(horizon, unit, 6)} are expected to bring "
            f"{number(expected, 2)} failures."
        )
        cells = [[str(names.name), "age", "units", "chance of failing", level]]
        for row in records[: most or 20]:
            mean, low, high = (share(row[key]) for key in ("estimate", "lower", "upper"))
            cells.append(
                [row["id"], timed(row["age"], unit, 4), str(row["units"]), mean, f"{low} to {high}"]
            )
        rest = f"The table goes on to all {len(rows)} rows." * (len(cells) <= len(rows))
        self._parts = [
            cells if listed > len(rows) else [row[:2] + row[3:] for row in cells],
            rest,
            far,
        ]
        mean, lower, upper = numbers[:_MOST_DRAWN].T
        self._curve = Curve(
            str(names.name),
            f"Chance of failing within {timed(horizon, unit, 6)}",
            np.arange(len(mean)),
            mean,
            "expected",
            (lower, upper, level),
            is_discrete=True,
            names=[*self.table.index[:_MOST_DRAWN]],
        )


def _chances(draws: Draws, data: Lifetimes, rows: Indices, horizon: float) -> Floats:
    ages = data.lower[rows] + np.array([[0], [horizon]])

    def under(life: Life, u: Floats) -> Floats:
        H = life.of_units.of_rows(rows).hazards(u[:, None, None], ages)
        return np.asarray(-np.expm1(H[:, 0] - H[:, 1]))

    return draws.each(under, ages.size)


def _identifiers(data: Lifetimes, column: str | None) -> "pd.Index[str]":
    table = data.covariates

    def identifies(name: object) -> bool:
        cells = table[name][data.in_service]
        is_text = not pd.api.types.is_numeric_dtype(cells)
        return Heading(str(name)).names_a_unit or (
            is_text and not cells.hasnans and cells.is_unique and len(cells) > 2
        )

    name = (
        next(filter(identifies, table), None)
        if column is None
        else find_column(column, table.columns)
    )
    if name is not None:
        return pd.Index(
            ["" if pd.isna(cell) else label(cell) for cell in table[name]], name=str(name)
        )
    numbers = table.index if table.index.name == "row" else np.arange(1, len(data) + 1)
    return pd.Index([*map(str, numbers)], name="row")
