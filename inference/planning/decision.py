"""What all decisions share: one description, from which every output is set."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd
from numpy.typing import ArrayLike

from lifezoo.common import printing
from lifezoo.common.errors import LifezooWarning
from lifezoo.common.writing import PathLike, jsonable, write_csv
from lifezoo.inference.results.uncertain_life import UncertainLife

type Part = str | Sequence[Sequence[str]]
"""A paragraph, or a table's cells under a row of titles."""


class Curve(NamedTuple):
    """What a decision's plot shows. Each mark comes with its words for the legend."""

    x_label: str
    y_label: str
    x: ArrayLike
    y: ArrayLike
    line: str
    band: tuple[ArrayLike, ArrayLike, str] | None = None
    chosen: tuple[float, float, str] | None = None
    level: tuple[float, str] | None = None
    """A height to compare with."""
    is_discrete: bool = False
    names: Sequence[str] = ()
    """What stands under each x, if not its number."""


class Decision:
    """The answer to one practical question. Printing it gives the command's text.

    Get one from a function such as `lifezoo.warranty` or `lifezoo.replacement`.
    `lifezoo.plots.decision` draws it, and `lifezoo.report` writes it as a page.

    Attributes
    ----------
    headline : str
        The answer, in a sentence.
    table : pandas.DataFrame
        Its numbers.
    """

    headline: str
    table: pd.DataFrame
    _title: str
    _key: str
    """What the JSON of `lifezoo fit` calls a list of such decisions."""
    _parts: list[Part]
    """All that follows the headline."""
    _record: dict[str, Any]
    _curve = Curve("", "", (), (), "")
    _basis: UncertainLife | None = None

    def to_dict(self) -> dict[str, Any]:
        """What the command's JSON holds. A number that is infinite or undefined is None."""
        record: dict[str, Any] = jsonable(self._record)
        return record

    def to_csv(self, path: PathLike) -> None:
        """Write `table`.

        Parameters
        ----------
        path : str or path
        """
        write_csv(path, self.table.reset_index())

    def __repr__(self) -> str:
        lines = [printing.wrap(self.headline)]
        for part in filter(None, self._parts):
            if isinstance(part, str):
                lines += [printing.paragraph(part)]
            else:
                cells = [[printing.plain(cell) for cell in row] for row in part]
                lines += ["", *printing.table(cells, "<".ljust(len(cells[0]), ">"))]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return printing.html(self.headline, *self._parts)


class Description(NamedTuple):
    """A decision's members that are for lifezoo's own outputs."""

    title: str
    key: str
    parts: list[Part]
    curve: Curve
    life: UncertainLife | None
    warnings: list[LifezooWarning]


def described(decision: Decision) -> Description:
    """All that a page or a plot needs of a decision."""
    life, parts = decision._basis, [*filter(None, decision._parts)]
    warnings = life.warnings if life else []
    return Description(decision._title, decision._key, parts, decision._curve, life, warnings)


def as_table(numbers: dict[str, float]) -> pd.DataFrame:
    """Single numbers, as rows like those of an answer."""
    return pd.DataFrame({"estimate": numbers}, dtype=float).rename_axis("quantity")
