"""Every paper's cells in one table."""

import re
from collections.abc import Iterator
from dataclasses import asdict
from types import ModuleType

import pandas as pd

from lifezoo.common.arrays import as_whole
from lifezoo.common.errors import LifezooError, collected_warnings, unknown
from lifezoo.common.progress import may_be_slow
from lifezoo.inference.papers import chaturvedi_dubey, dey_maiti, el_damcese, shawky_bakoban, singh
from lifezoo.inference.papers.cells import Cell

_PAPERS = {
    "shawky-bakoban": shawky_bakoban,
    "dey-maiti": dey_maiti,
    "el-damcese-ramadan": el_damcese,
    "chaturvedi-dubey": chaturvedi_dubey,
    "singh-singh-yadav": singh,
}

_FEWEST = 100


@may_be_slow("Computing the tables")
def reproduce(paper: str | None = None, replicates: int = 1000) -> pd.DataFrame:
    """Compute the papers' tables afresh.

    Parameters
    ----------
    paper : str, optional
        Its authors, or just the first: "singh", "dey-maiti". By default, all five.
    replicates : int
        For the tables that are simulations. Zero leaves those out.

    Returns
    -------
    DataFrame
        A row for each number, with its `paper`, `table` and `cell`, the `printed` and the
        `computed` value, a `verdict`, the `cause` of any difference, and the Monte Carlo `error`
        of a simulated value.

    Raises
    ------
    LifezooError
        If the paper is unknown, or there are from 1 to 99 replicates: too few for a verdict.
    """
    chosen = list(_PAPERS) if paper is None else [_named(paper)]
    if 0 < (replicates := as_whole(replicates, "replicates", 0)) < _FEWEST:
        raise LifezooError(f"A verdict needs {_FEWEST} replicates or more. Zero skips simulations.")

    def cells(module: ModuleType) -> Iterator[Cell]:
        if replicates and hasattr(module, "simulated_cells"):
            yield from module.simulated_cells(replicates)
        yield from module.cells()

    # The papers' priors draw warnings. Those that bear on a number are its cause.
    with collected_warnings():
        modules = [_PAPERS[name] for name in chosen]
        rows = [{"paper": m.TITLE, **asdict(cell)} for m in modules for cell in cells(m)]
    return pd.DataFrame(rows)


def _named(paper: str) -> str:
    def letters(text: str) -> str:
        return re.sub("[^a-z]", "", re.sub(r"(?<![a-z])(and|et.al)(?![a-z])", "", text.lower()))

    key = letters(str(paper))
    for name in _PAPERS:
        if len(key) > 2 and key in letters(name):
            return name
    raise LifezooError(unknown("paper", paper, _PAPERS))
