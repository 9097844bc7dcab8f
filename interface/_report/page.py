"""One HTML page that needs no other file."""

import platform
import re
from collections.abc import Iterable
from dataclasses import replace
from importlib import metadata, resources
from typing import Any, NamedTuple

import jinja2
import numpy as np
import pandas as pd
from markupsafe import Markup
from numpy.typing import ArrayLike

from lifezoo._findings import accelerated_test, answer_text, condition_text, family_text
from lifezoo._findings.answer import Questions, terms_outside
from lifezoo._findings.condition_text import ratio_name
from lifezoo._findings.findings import Findings, at_times, findings_of, round_horizons, round_times
from lifezoo._findings.groups import Groups
from lifezoo._findings.modes import sections
from lifezoo._report import figures
from lifezoo.common import printing
from lifezoo.common.arrays import as_floats, as_probability
from lifezoo.common.errors import LifezooError, LifezooWarning, collected_warnings, each_once
from lifezoo.common.progress import may_be_slow
from lifezoo.common.wording import as_typed, joined
from lifezoo.common.writing import PathLike, writable, write_text
from lifezoo.data.lifetimes import Lifetimes, shareable_notes
from lifezoo.inference.comparison.averaged_life import AveragedLife
from lifezoo.inference.decisions.losses import Loss, as_loss, in_words
from lifezoo.inference.decisions.quantities import Target, as_list, usual_lives
from lifezoo.inference.goodness.adequacy import adequacy_warnings
from lifezoo.inference.planning.decision import Decision, described
from lifezoo.inference.planning.outlook import Outlook
from lifezoo.inference.planning.system_answer import SystemAnswer
from lifezoo.inference.results.caveats import assumptions
from lifezoo.inference.results.result import Result, uncertain
from lifezoo.inference.results.text import formula_lines, meaning
from lifezoo.inference.results.uncertain_life import UncertainLife
from lifezoo.models.family import parameter_label

_PACKAGES = ("lifezoo", "pymc", "nutpie", "pytensor", "arviz", "numpy", "scipy", "matplotlib")
_OTHER_KINDS = (".pdf", ".doc", ".docx", ".csv", ".png", ".nc", ".json")
_FIRST_ROWS = 8

_MEANINGS = {
    r"B([\d.e-]+) life": "the age by which {0}% have failed",
    r"median life": "the age by which half have failed",
    r"mean life": "the mean time to failure",
    r"R\((.+)\)": "the share still running at age {0}",
    r"h\((.+)\)": "the failure rate at age {0}",
    r"mean remaining life at (.+)": "for a unit that is running at that age",
    r"median remaining life at (.+)": "half of such units last longer",
}


class Heading(NamedTuple):
    """What a page says of itself."""

    source: str = ""
    title: str = ""
    product: str = ""
    author: str = ""
    command: str = ""


@may_be_slow("Writing the report")
def report(
    fit: Result | Decision,
    path: PathLike,
    *,
    quantities: Iterable[Target] | None = None,
    horizons: ArrayLike | None = None,
    loss: Loss | None = None,
    prob: float = 0.95,
    title: str = "",
    product: str = "",
    author: str = "",
    decisions: Iterable[Decision] = (),
) -> None:
    """Write a life's answers, warnings, plots, priors and checks as one HTML file.

    Parameters
    ----------
    fit : Fit, Average, System or Decision
        An average's page shows its leading model, which is fitted by NUTS.
        For a regression, give `fit.at(...)` to lead with that condition. A decision comes first,
        above the life that it rests on.
    path : str or path
    quantities : list, optional
        By default the B10, median and mean lives, and the reliability and hazard at round times.
    horizons : list of float, optional
        For forecasts among the running units. By default, two round ones.
    loss : Loss, optional
        As for `Fit.estimate`.
    prob : float
        The level of the intervals and bands.
    title, product, author : str, optional
        For the page's head.
    decisions : list of Decision, optional
        To lead with, such as the results of `lifezoo.verdict` and `lifezoo.spares`.

    Raises
    ------
    LifezooError
        For a plain distribution, or a path that cannot be written or names another kind of file.
    """
    check_path(path)
    made, heading = list(decisions), Heading("", str(title), str(product), str(author))
    life = described(fit).life if isinstance(fit, Decision) else uncertain(fit)
    made = [fit, *made] if isinstance(fit, Decision) else made
    if life and life.data and life.data.repair:
        if not any(isinstance(each, Outlook) for each in made):
            times = as_floats([] if horizons is None else horizons, "horizons").ravel().tolist()
            made.append(Outlook(life, as_probability(prob, "prob"), times))
        write_text(path, page_of_decisions(made, life.warnings, heading))
        return
    if life is None or life.data is None:
        if life and life.leaves != [life]:
            targets = usual_lives() if quantities is None else as_list(quantities)
            made.append(SystemAnswer(life, targets, as_probability(prob, "prob")))
        if not made:
            raise LifezooError(
                "A report holds a life against its data, and a plain distribution has none. Print "
                "its summary(), or draw it with lifezoo.plots."
            )
        write_text(path, page_of_decisions(made, life.warnings if life else [], heading))
        return
    leader, average = life.leading_fit(), life if isinstance(life, AveragedLife) else None
    usual = [*usual_lives(), *at_times(round_times(life) if life.life.is_one_life else [])]
    asked = usual if quantities is None else as_list(quantities)
    ahead = as_floats([] if horizons is None else horizons, "horizons")
    questions = Questions(asked, ahead.ravel().tolist(), loss, as_probability(prob, "prob"))
    findings = replace(findings_of("", leader, questions, average), decisions=made)
    if horizons is None:
        findings = findings.extended([], _usual_horizons(findings))
    shown = [life.warnings, *(each.basis.warnings for each in findings.answers)]
    if average is None and life.data.failures:  # the fit may have skipped these tests
        known = {doubt.code for doubt in life.warnings}
        doubts = adequacy_warnings(life.solution.likelihood)
        shown.append([doubt for doubt in doubts if doubt.code not in known])
    findings.warnings = each_once(*shown)
    write_text(path, page(findings, heading))


def with_round_rows(findings: Findings, has_times: bool) -> Findings:
    """The findings with round times and horizons, where none were asked for."""
    leading, times = findings.leading, []
    has_one_answer = findings.overall or len(findings.conditions) == 1
    if leading and has_one_answer and not (has_times or leading.basis.withheld):
        times = round_times(leading.basis)
    with collected_warnings() as doubts:
        extended = findings.extended(at_times(times), _usual_horizons(findings))
    extended.warnings = each_once(findings.warnings, doubts)
    return extended


def _usual_horizons(findings: Findings) -> list[float]:
    """No unit in a test chamber is in service, and a decision says what was wanted instead."""
    return [] if findings.accelerated or findings.decisions else round_horizons(findings.forecaster)


def check_path(path: PathLike) -> None:
    """Refuse a path that cannot be written, or that promises another kind of file."""
    if (suffix := writable(path).suffix.lower()) in _OTHER_KINDS:
        raise LifezooError(
            f"A report is HTML, not {suffix}. Name it .html; a browser can print it as a PDF."
        )


def page(findings: Findings, heading: Heading) -> str:
    """The HTML of one sample's findings."""
    return _rendered("page.html", heading=heading, body=_body(findings))


def page_of_decisions(made: list[Decision], doubts: list[LifezooWarning], heading: Heading) -> str:
    """The HTML of decisions that have no data behind them."""
    body = _rendered("decisions.html", decisions=_decisions(made), warnings=doubts)
    return _rendered("page.html", heading=heading, body=Markup(body))


def _decisions(made: list[Decision]) -> list[dict[str, Any]]:
    return [
        {
            "headline": each.headline,
            "about": described(each),
            "picture": figures.of_decision(each),
            "more": figures.more_of(each),
        }
        for each in made
    ]


def page_of_groups(groups: Groups, has_times: bool, heading: Heading) -> str:
    """The HTML of groups: side by side, then against the first, and then each in full."""
    first = next(iter(groups.findings.values()))
    titles = {level: f"{groups.column} = {level}" for level in groups.findings}
    headlines = {titles[level]: _headline(each) for level, each in groups.findings.items()}
    ratios = {
        f"{titles[level]}, against {groups.base}": _rows(first.fit, table.rename(ratio_name))
        for level, table in groups.ratios.items()
    }
    bodies = {
        titles[level]: _body(with_round_rows(each, has_times), f"group-{number}-")
        for number, (level, each) in enumerate(groups.findings.items(), start=1)
    }
    parts = {"headlines": headlines, "ratios": ratios, "bodies": bodies, "groups": groups}
    body = Markup(_rendered("groups.html", level=printing.percent(first.asked.prob), **parts))
    return _rendered("page.html", heading=heading, body=body)


def _rendered(name: str, **values: Any) -> str:
    """A template's HTML. Every value is escaped, and has its control characters spelled out."""
    folder = resources.files(__package__)
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda file: (folder / file).read_text("utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printing.plain(value) if type(value) is str else value,
    )
    environment.filters |= {"number": printing.number, "plainly": family_text.in_plain_words}
    versions = {"Python": platform.python_version()} | {p: metadata.version(p) for p in _PACKAGES}
    environment.globals |= {"meaning": _meaning, "versions": versions}
    return environment.get_template(name).render(values)


def _body(findings: Findings, anchor: str = "") -> Markup:
    """All that is said of one sample. `anchor` begins the names of its sections."""
    fit, prob, loss = findings.fit, findings.asked.prob, as_loss(findings.asked.loss)
    ranking = findings.ranking or (findings.average and findings.average.ranking)
    has_usual_weights = findings.usual and findings.usual.weighted_by not in family_text.CRITERIA
    averaged = findings.leading.averaged if findings.leading else None
    use = (
        findings.leading
        if findings.leading and findings.leading.kind and findings.accelerated
        else None
    )
    tables = condition_text.ratios(findings) | sections(findings.modes, prob)
    html = _rendered(
        "sample.html",
        anchor=anchor,
        findings=findings,
        fit=fit,
        interval=fit.solution.interval_name(prob),
        level=printing.percent(prob),
        headline=_headline(findings),
        premise=family_text.in_plain_words(findings.basis.premise),
        decisions=_decisions(findings.decisions),
        matrix=use and accelerated_test.matrix(use, prob),
        eta=use and accelerated_test.characteristic_life(use, prob),
        answers=[
            (each, answer_text.rows(findings, each), answer_text.remarks(findings, each))
            for each in findings.answers
            if each.kind
        ],
        plain_estimates=[(a, _rows(fit, a.table)) for a in findings.conditions if not a.kind],
        ratios=[(title, _rows(fit, table)) for title, table in tables.items()],
        formulas=formula_lines(fit.space),
        coefficients=meaning(fit.space),
        use=as_typed("`use`, or with fit.at", "--use"),
        shapes=condition_text.shapes(findings),
        weights=findings.basis.weights,
        share=family_text.share,
        label=lambda name: parameter_label(fit.family, name),
        weibull=ranking and family_text.as_weibull(findings.basis.weibull(), prob),
        usual=family_text.USUAL * bool(has_usual_weights),
        averaged=averaged is not None and _rows(fit, averaged),
        fitted=_rows(fit, findings.fitted),
        more=[name for name in ("exact", "risk") if name in findings.summary],
        remarks=[" ".join(line.split()) for line in fit.solution.remarks(loss)],
        assumptions=assumptions(fit.family),
        goodness=findings.goodness and family_text.goodness(findings.goodness),
        ranking=ranking
        and family_text.ranking_rows(ranking.table.rename(family_text.in_plain_words)),
        ranking_notes=ranking and family_text.ranking_notes(_by_note(ranking.table)),
        legend=family_text.LEGEND,
        criterion=ranking and family_text.CRITERIA[ranking.criterion],
        notes=shareable_notes(fit.data),
        forecast_title=findings.forecasts
        and family_text.in_plain_words(answer_text.forecast_title(findings)),
        forecasts=answer_text.forecast_rows(findings),
        forecast_remarks=answer_text.forecast_remarks(findings),
        first_rows=_first_rows(fit.data),
        figures=figures.figures(findings),
        seed=fit.solution.statistics.get("seed"),
    )
    return Markup(html)


def _headline(findings: Findings) -> dict[str, Any] | None:
    """The first row of the leading answer, if that has an estimate."""
    answer = findings.leading
    if not answer or answer.table.empty or np.isnan((row := answer.table.iloc[0])["estimate"]):
        return None
    label, basis = str(answer.table.index[0]), family_text.in_plain_words(answer.basis.premise)
    if findings.asked.loss is not None:
        basis += f", under {in_words(findings.asked.loss)}"
    estimate, ends = printing.estimate_and_interval(row)
    return {
        "label": label + answer.basis.life.where,
        "meaning": _meaning(label),
        "estimate": f"{estimate} {findings.fit.data.unit * (' life' in label)}".strip(),
        "ends": ends if np.isfinite(row["lower"]) else "",
        "basis": basis,
        "is_beyond": row.get("extrapolated", False),
        "is_outside": bool(terms_outside(answer.basis)),
    }


def _by_note(ranking: pd.DataFrame) -> pd.DataFrame:
    """One row for all the families that have the same note, under their plain names."""
    names = ranking.index.map(family_text.in_plain_words).to_series(ranking.index)
    keys = [ranking["delta"].isna(), ranking["note"]]
    return ranking.set_axis(names.groupby(keys).transform(joined)).loc[
        lambda rows: ~rows.index.duplicated()
    ]


def _rows(fit: UncertainLife, summary: pd.DataFrame) -> list[dict[str, Any]]:
    rows = []
    for name, row in summary.iterrows():
        shown = dict(zip(("estimate", "ends"), printing.estimate_and_interval(row), strict=True))
        rows.append({"note": "", **row, **shown, "label": parameter_label(fit.family, str(name))})
    return rows


def _meaning(label: str) -> str:
    for pattern, words in _MEANINGS.items():
        if match := re.fullmatch(pattern, label.removesuffix(" *")):
            return words.format(*match.groups())
    return ""


def _first_rows(data: Lifetimes) -> list[list[str]]:
    """The first rows as they were understood, for a reader to hold against the file."""
    rows = [["Units", "What is known"]]
    columns: Any = data.lower, data.upper, data.count, data.entry, data.limit, data.mode
    first = zip(*(column[:_FIRST_ROWS] for column in columns), strict=True)
    for lower, upper, count, entry, limit, mode in first:
        if upper == np.inf:
            known = f"still running at {lower:.10g}"
        elif lower == upper:
            known = f"failed at {upper:.10g}"
        else:
            known = f"failed {f'after {lower:.10g} and ' * bool(lower)}by {upper:.10g}"
        known += f" ({mode})" * isinstance(mode, str)
        known += f", observed from age {entry:.10g}" * bool(entry)
        known += f", seen only if failed by {limit:.10g}" * bool(limit < np.inf)
        rows.append([str(count), known])
    return rows
