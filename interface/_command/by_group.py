"""`lifezoo fit --by`: each group's answer, and how the groups compare."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from lifezoo._analysis import answer_text
from lifezoo._analysis.analysis import Analysis
from lifezoo._analysis.condition_text import ratio_name
from lifezoo._command import as_csv, as_json, text
from lifezoo.common import printing
from lifezoo.common.errors import LifezooError, LifezooWarning, collected_warnings
from lifezoo.common.progress import track
from lifezoo.common.wording import quoted
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference.comparison.groups import contrasts, split


@dataclass
class Groups:
    """The groups that could be fitted."""

    column: str
    data: Lifetimes
    analyses: dict[str, Analysis] = field(default_factory=dict)
    ratios: dict[str, pd.DataFrame] = field(default_factory=dict)

    @classmethod
    def of(cls, data: Lifetimes, column: str, analyse: Callable[[Lifetimes], Analysis]) -> "Groups":
        """Each group's warnings are raised under its name."""
        name, parts = split(data, column)
        found, refusals = cls(name, data), {}
        for level, part in track(list(parts.items()), "Fitting each group"):
            try:
                found.analyses[level] = analyse(part)
            except LifezooError as refusal:
                refusals[level] = refusal
        if not found.analyses:
            raise refusals[max(parts, key=lambda level: parts[level].failures)]
        for level, cause in refusals.items():
            found._warn(level, "group_left_out", f"These {parts[level]}, have no answer. {cause}")
        for level, analysis in found.analyses.items():
            for doubt in analysis.fit.warnings:
                found._warn(level, doubt.code, doubt.message)
        found._compare()
        return found

    def _warn(self, level: str, code: str, message: str) -> None:
        LifezooWarning(code, f"Where {quoted(self.column)} is {quoted(level)}: {message}").emit()

    @property
    def base(self) -> str:
        """The first in which a unit failed. The rest are compared with it."""
        return min(self.analyses, key=lambda level: not self.analyses[level].fit.data.failures)

    def _compare(self) -> None:
        others = dict(self.analyses)
        base = others.pop(self.base)
        lives = [item for item in base.answer.items if item.is_life] if base.answer else []
        for level, own in others.items():
            try:
                with collected_warnings():  # each fit's own have been raised
                    self.ratios[level] = contrasts(own.basis, base.basis, lives, base.prob)
            except LifezooError as refusal:
                self._warn(level, "group_left_out", f"It is not compared. {refusal}")

    def _title(self, level: str) -> str:
        return printing.plain(f"{self.column} = {level}")

    def as_text(self, source: str, doubts: list[LifezooWarning]) -> str:
        lines = text.reading(source, self.data)
        for level, each in self.analyses.items():
            lines += [f"{self._title(level)}: {each.fit.data}"]
            if each.answer is None:
                lines += printing.estimates(each.summary, None)
            else:
                lines += answer_text.lines(each, each.answer)
            lines += [*(answer_text.forecast_lines(each) if each.forecasts else []), ""]
            lines += text.modes(each)
        for level, table in self.ratios.items():
            lines += [f"{self._title(level)}, against {printing.plain(self.base)}:"]
            interval = f"{printing.percent(self.analyses[level].prob)} interval"
            lines += printing.estimates(table, interval, ratio_name)
            lines += [""]
        return text.with_warnings(lines[:-1], doubts)

    def as_json(self, doubts: list[LifezooWarning]) -> str:
        document: dict[str, Any] = {"by": self.column, "base": self.base}
        document["groups"] = {k: as_json.fit_document(own) for k, own in self.analyses.items()}
        for level, table in self.ratios.items():
            document["groups"][level] |= as_json.compared(table)
        return as_json.dump(document | as_json.data_keys(self.data), None, doubts)

    def as_csv(self) -> pd.DataFrame:
        tables = [as_csv.fit(own).assign(group=level) for level, own in self.analyses.items()]
        for level, table in self.ratios.items():
            rows = table.rename(ratio_name).rename_axis("quantity").reset_index()
            tables.append(rows.assign(group=level))
        return pd.concat(tables)
