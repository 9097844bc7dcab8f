"""The table by which a paper sets its distribution against the rivals."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lifezoo.common import printing
from lifezoo.common.errors import LifezooError, NoEstimateError, collected_warnings
from lifezoo.common.progress import may_be_slow, track
from lifezoo.common.writing import PathLike, write_text
from lifezoo.data.reading.reader import Data, as_lifetimes
from lifezoo.inference.densities.maximum import NoMaximumError
from lifezoo.inference.fitting import fit
from lifezoo.inference.goodness.rounding import step_of
from lifezoo.inference.results.result import uncertain
from lifezoo.inference.studies import latex
from lifezoo.models import zoo
from lifezoo.models.family import Family

_CRITERIA = {"log_likelihood": "log L", "aic": "AIC", "aicc": "AICc", "bic": "BIC", "hqic": "HQIC"}
_TESTS = {"kolmogorov_smirnov": "K–S", "cramer_von_mises": "W²", "anderson_darling": "A²"}
_MATHS = {"log L": r"$\log L$", "W²": "$W^2$", "A²": "$A^2$", "p": "$p$", "naive p": "naive $p$"}
_LEGEND = (
    "Estimates are by maximum likelihood, with standard errors in brackets. Each p allows for the "
    "estimation and any censoring. The naive p takes the parameters as known, and is too large."
)


@may_be_slow("Comparing families")
def comparison(
    data: Data,
    families: Iterable[str | Family],
    fixed: Mapping[str | Family, Mapping[str, float]] | None = None,
) -> "Comparison":
    """Each family's estimates, information criteria and tests of fit.

    Parameters
    ----------
    data : Lifetimes, DataFrame or array_like
    families : list
        In the order of the table's rows.
    fixed : mapping, optional
        By family, the values at which to hold parameters.

    Returns
    -------
    Comparison
        A family with no maximum keeps its row, and a note says why.

    Raises
    ------
    LifezooError
        If there is no family, or one is unknown.

    Examples
    --------
    >>> import lifezoo as lz
    >>> found = lz.tables.comparison(lz.datasets.load("ball_bearings"), ["lognormal"])
    >>> found.table[["aic", "kolmogorov_smirnov"]].round(2).to_dict("list")
    {'aic': [230.26], 'kolmogorov_smirnov': [0.09]}
    """
    data, held = as_lifetimes(data), {zoo.family(k): values for k, values in (fixed or {}).items()}
    listed = [families] if isinstance(families, str | Family) else families
    if not (chosen := list(dict.fromkeys(map(zoo.family, listed)))) or held.keys() - {*chosen}:
        raise LifezooError("Give at least one family, and fix only those that are listed.")
    if len({family.name for family in chosen}) < len(chosen):
        raise LifezooError("Two different families have one name. Rename one.")
    rows, estimates = {}, {}
    for family in track(chosen, "Comparing families"):
        try:
            with collected_warnings() as doubts:
                result = fit(data, family, fixed=held.get(family), method="mle", check=False)
                summary = result.summary(uncertain(result).life.free)
        except NoEstimateError as refusal:
            cause = f"There is {refusal.cause}." if isinstance(refusal, NoMaximumError) else refusal
            rows[family.name] = {"note": str(cause)}
            continue
        estimates[family.name] = summary[["estimate", "se"]]
        row: dict[str, Any] = dict(uncertain(result).solution.statistics)
        row["hqic"] = 2 * len(summary) * np.log(np.log(max(data.n, 2))) - 2 * result.log_likelihood
        for name in _TESTS:
            test = result.goodness_of_fit(name)
            row |= {name: test.statistic, f"{name}_p": test.p_value}
            row[f"{name}_naive_p"] = test.naive_p_value
        notes = [*map(str, doubts)]
        if step := step_of(uncertain(result).solution.likelihood):
            notes += [f"The times are in coarse steps of {step:g}, and were tested as intervals."]
        rows[family.name] = row | {"note": " ".join(notes)}
    columns = [*_CRITERIA, *(name + end for name in _TESTS for end in ("", "_p", "_naive_p"))]
    table = pd.DataFrame([*rows.values()], pd.Index(rows, name="family"), [*columns, "note"])
    return Comparison(table, estimates)


class Comparison:
    """Families side by side. It prints as text, and shows as HTML in a notebook.

    Get one from `lifezoo.tables.comparison`.

    Attributes
    ----------
    table : pandas.DataFrame
        By family: `log_likelihood`, `aic`, `aicc`, `bic` and `hqic`; each test's statistic under
        its name, with `_p` and `_naive_p`; and a `note`.
    estimates : dict of pandas.DataFrame
        By family: each free parameter's `estimate` and `se`.
    """

    def __init__(self, table: pd.DataFrame, estimates: dict[str, pd.DataFrame]) -> None:
        self.table, self.estimates = table, estimates

    def _grids(
        self, named: Callable[[str], str], text: Callable[[str], str]
    ) -> list[list[list[str]]]:
        """The cells of the estimates and criteria, and those of the tests, under their titles."""

        def cell(value: float, places: int) -> str:
            return text(f"{value:.{places}f}" if np.isfinite(value) else printing.number(value))

        ends = {"": "", "_p": "p", "_naive_p": "naive p"}
        tests = {name + end: ends[end] or title for name, title in _TESTS.items() for end in ends}
        tests = {name: title for name, title in tests.items() if self.table[name].notna().any()}
        fits = [["family", "estimates", *_CRITERIA.values()]]
        checks = [["family", *tests.values()]]
        for family, row in self.table.iterrows():
            summary = self.estimates.get(str(family), pd.DataFrame())
            first, *rest = [
                f"{named(str(name))} = {text(printing.with_error(*each))}"
                for name, each in summary.iterrows()
            ] or ["-"]
            fits.append([text(str(family)), first, *(cell(row[name], 2) for name in _CRITERIA)])
            fits += [["", more, *[""] * len(_CRITERIA)] for more in rest]
            checks.append(
                [text(str(family)), *(cell(row[k], 3 if "_p" in k else 4) for k in tests)]
            )
        return [fits, checks]

    @property
    def _notes(self) -> list[str]:
        return [_LEGEND, *(f"{name}: {note}" for name, note in self.table["note"].items() if note)]

    def to_latex(self, path: PathLike | None = None) -> str:
        """Two tabulars that need no package: the estimates and criteria, and the tests.

        Parameters
        ----------
        path : str or path, optional
            A file to write them to as well.

        Returns
        -------
        str
        """
        parts = []
        for words, (titles, *rows) in zip(
            (2, 1), self._grids(latex.label, latex.escaped), strict=True
        ):
            titles = [_MATHS.get(title) or latex.escaped(title) for title in titles]
            head, *lines = (" & ".join(row) + r" \\" for row in (titles, *rows))
            opening = rf"\begin{{tabular}}{{{('l' * words).ljust(len(titles), 'r')}}}"
            rule, closing = r"\hline", "\\end{tabular}\n\\medskip"
            parts.append("\n".join([opening, rule, head, rule, *lines, rule, closing]))
        text = "\n\n".join([*parts, *map(latex.escaped, self._notes)]) + "\n"
        if path is not None:
            write_text(path, text)
        return text

    def __repr__(self) -> str:
        lines: list[str] = []
        for words, rows in zip((2, 1), self._grids(str, printing.plain), strict=True):
            lines += [*printing.table(rows, ("<" * words).ljust(len(rows[0]), ">")), ""]
        return "\n".join([*lines, *map(printing.wrap, self._notes)])

    def _repr_html_(self) -> str:
        return printing.html(*self._grids(str, str), *self._notes)
