"""Every paper's cells in one table."""

import re
import warnings
from dataclasses import asdict

import pandas as pd

from lifezoo.data.errors import LifezooError, LifezooWarning, unknown
from lifezoo.inference.papers import chaturvedi_dubey, dey_maiti, el_damcese, shawky_bakoban, singh

_PAPERS = {
    "shawky-bakoban": shawky_bakoban,
    "dey-maiti": dey_maiti,
    "el-damcese-ramadan": el_damcese,
    "chaturvedi-dubey": chaturvedi_dubey,
    "singh-singh-yadav": singh,
}


def reproduce(paper: str | None = None) -> pd.DataFrame:
    """Compute the papers' real-data tables afresh.

    Parameters
    ----------
    paper : str, optional
        Its authors, or just the first: "singh", "dey-maiti". By default, all five.

    Returns
    -------
    DataFrame
        A row for each number, with its `paper`, `table` and `cell`, the `printed` and the
        `computed` value, a `verdict`, and the `cause` of any difference.
    """
    chosen = list(_PAPERS) if paper is None else [_named(paper)]
    # The papers' priors draw warnings. Those that bear on a number are its cause.
    with warnings.catch_warnings(action="ignore", category=LifezooWarning):
        modules = [_PAPERS[name] for name in chosen]
        rows = [{"paper": m.TITLE, **asdict(cell)} for m in modules for cell in m.cells()]
    return pd.DataFrame(rows)


def _named(paper: str) -> str:
    def letters(text: str) -> str:
        return re.sub("[^a-z]", "", re.sub(r"(?<![a-z])(and|et.al)(?![a-z])", "", text.lower()))

    key = letters(str(paper))
    for name in _PAPERS:
        if len(key) > 2 and key in letters(name):
            return name
    raise LifezooError(unknown("paper", paper, _PAPERS))
