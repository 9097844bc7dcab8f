"""The result of `lifezoo.analyse`."""

import os
from html import escape
from typing import Any

import pandas as pd

from lifezoo._analysis.output_files import outputs_of
from lifezoo._findings.findings import Findings
from lifezoo._findings.groups import Groups
from lifezoo._outputs import as_csv, as_json, text
from lifezoo.common.errors import LifezooError, LifezooWarning
from lifezoo.common.progress import may_be_slow
from lifezoo.common.wording import option
from lifezoo.common.writing import PathLike, write_csv, write_text
from lifezoo.inference.comparison.averaging import Average
from lifezoo.inference.prediction.forecast import Forecast
from lifezoo.inference.results.fit import Fit


def refuse_groups(what: str) -> LifezooError:
    """The refusal of something that only one sample has."""
    return LifezooError(
        f"{what} is of one sample, so it cannot go with {option('by')}. For the groups in one fit, "
        f"give their column as {option('formula')}."
    )


class Analysis:
    """All that `lifezoo fit` finds. Printing it gives the command's text.

    Get one from `lifezoo.analyse`.

    Attributes
    ----------
    warnings : list of LifezooWarning
        Those of the data, of the answer and of the fit.
    groups : dict
        With `by`: each group's own `Analysis`, by its value. The whole then has no `life` or `fit`.
    """

    def __init__(
        self, source: str, found: Findings | Groups, warnings: list[LifezooWarning], has_times: bool
    ) -> None:
        """`has_times` says that the user named the times, so that a report adds none."""
        self._source, self._found, self._has_times = source, found, has_times
        self._path = os.path.abspath(source)
        self.warnings = warnings
        self.groups: dict[str, Analysis] = {
            level: Analysis(source, own, [*own.warnings, *own.fit_warnings], has_times)
            for level, own in (found.findings.items() if isinstance(found, Groups) else ())
        }

    def _one(self, what: str) -> Findings:
        if isinstance(self._found, Groups):
            raise refuse_groups(what)
        return self._found

    @property
    def life(self) -> Average | Fit:
        """What answers: the average over models, or the fit of the family that was named."""
        found = self._one("The life")
        return found.usual or found.fit

    @property
    def fit(self) -> Fit:
        """The fit of the named family, or of the leading model: by default by NUTS, for ArviZ."""
        return self._one("The fit").fit

    @property
    def answers(self) -> pd.DataFrame:
        """For each quantity: its `estimate`, `lower`, `upper`, one-sided bounds, marks and `note`.

        With a formula they are those at the first `use`. With none, or with `by`, the index begins
        with the condition or the group.
        """
        if isinstance(self._found, Groups):
            return pd.concat({k: own.answers for k, own in self.groups.items()}, names=["group"])
        found = self._found.leading
        if found.answer is None and found.conditions:
            tables = {str(own.fit.space.condition): _table(own) for own in found.conditions}
            return pd.concat(tables, names=["condition"])
        return _table(found)

    @property
    def forecasts(self) -> list[Forecast]:
        """The failures to come among the running units, for each `horizon`."""
        return list(self._one("A forecast").forecasts)

    def to_dict(self) -> dict[str, Any]:
        """What the command's JSON holds. A number that is infinite or undefined is None."""
        if isinstance(self._found, Groups):
            return as_json.groups(self._found, self.warnings)
        return as_json.fit(self._found)

    def to_csv(self, path: PathLike) -> None:
        """Write a row for each parameter, answer and forecast.

        Parameters
        ----------
        path : str or path

        Raises
        ------
        LifezooError
            If the path cannot be written, or is that of the data.
        """
        outputs_of(self._path, {"csv": path}, "csv")
        found = self._found
        write_csv(path, as_csv.groups(found) if isinstance(found, Groups) else as_csv.fit(found))

    def save(self, path: PathLike) -> None:
        """Write `life` as a NetCDF file that `lifezoo.load` opens. It holds no unused column.

        Parameters
        ----------
        path : str or path

        Raises
        ------
        LifezooError
            If the path cannot be written or is that of the data, or there are groups.
        """
        outputs_of(self._path, {"save": path}, "save")
        self.life.save(path)

    @may_be_slow("Writing the report")
    def report(self, path: PathLike, command: str = "") -> None:
        """Write the answers, warnings, plots, priors and checks as one HTML file.

        Parameters
        ----------
        path : str or path
        command : str, optional
            How the analysis was run, for the page's last lines.

        Raises
        ------
        LifezooError
            If the path cannot be written or names another kind of file, or there are groups.
        """
        from lifezoo._report import page  # imports Matplotlib

        outputs_of(self._path, {"report": path}, "report")
        page.check_path(path)
        found = page.with_round_rows(self._one("A report"), self._has_times)
        found.source = os.path.basename(self._source)
        write_text(path, page.page(found, command))

    def __repr__(self) -> str:
        if isinstance(self._found, Groups):
            return text.groups(self._source, self._found, self.warnings)
        return text.fit(self._found)

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"


def _table(found: Findings) -> pd.DataFrame:
    """The answer or, for a method with no intervals, the fit's own estimates of the quantities."""
    summary = found.summary
    return summary[summary["role"] == ""] if found.answer is None else found.answer.table.copy()
