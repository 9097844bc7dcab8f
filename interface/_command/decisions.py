"""What the commands warranty, plan and system do."""

import inspect
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from lifezoo._analysis import analyse as analysis
from lifezoo._analysis import options as given
from lifezoo._analysis.deciding import costs_of, replacements
from lifezoo._analysis.output_files import outputs_of
from lifezoo._analysis.parsing import parse_condition, parse_fixed
from lifezoo._analysis.sources import name_of, saved_life
from lifezoo._command import reading_options, system_expression
from lifezoo._command.actions import Output, dumped, run_definitions, without_folders, written
from lifezoo._findings import family_text
from lifezoo._findings.findings import Findings
from lifezoo._outputs import as_csv, as_json, text
from lifezoo.common import printing
from lifezoo.common.errors import LifezooError, LifezooWarning, collected_warnings, each_once
from lifezoo.common.questions import Choice, ask
from lifezoo.common.wording import option
from lifezoo.common.writing import write_csv, write_text
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference.planning.assurance import assurance
from lifezoo.inference.planning.decision import Decision, described
from lifezoo.inference.planning.demonstration import demonstration
from lifezoo.inference.planning.precision import precision
from lifezoo.inference.planning.requirement import Requirement, Verdict, quantity_named
from lifezoo.inference.planning.spares import Spares
from lifezoo.inference.planning.system_answer import SystemAnswer
from lifezoo.inference.planning.warranty import warranty as forecast_returns
from lifezoo.inference.results.known import distribution, prior_life
from lifezoo.inference.results.result import uncertain
from lifezoo.inference.results.storage.writing import write

_LONGEST_IN_MONTHS = 120


def warranty(source: str, options: Mapping[str, Any]) -> Output:
    """The output of `lifezoo warranty`."""
    run_definitions(options)
    outputs, keywords = files_of(source, options), reading_options.given(options)
    shipments = _numbers(options["ship"], "ship")
    if options["lot"]:
        keywords["covariates"] = [*keywords.get("covariates", ()), options["lot"]]

    def decide(findings: Findings) -> list[Decision]:
        data = findings.basis.data
        asked = {key: options[key] for key in ("cost", "period", "lot", "prob")}
        asked |= {"shipments": shipments, "lengths": options["length"] or None}
        endless = np.inf if np.isinf(data.warranty) else None
        return [forecast_returns(findings.forecaster, options["periods"], length=endless, **asked)]

    def check(data: Lifetimes) -> None:
        if np.isinf(data.warranty) and options["warranty"] is None:
            raise LifezooError(
                f"How long is the warranty? Give --warranty, in {data.unit or 'the unit of time'}, "
                "or --warranty inf to count every failure."
            )
        is_short = data.warranty <= _LONGEST_IN_MONTHS and not (options["unit"] or data.chart)
        if data.unit == "days" and data.elapsed is not None and is_short:
            raise ask(
                f"Is the warranty {data.warranty:g} months, or days?",
                Choice("Months", {"unit": "months"}),
                Choice("Days", {"unit": "days"}),
            )

    defaults = {
        name: p.default for name, p in inspect.signature(analysis.analyse).parameters.items()
    }
    settings = (
        defaults | {key: options[key] for key in options.keys() & defaults.keys()} | {"csv": None}
    )
    command = without_folders(
        [source, *outputs.values(), *(options["define"] or []), options["prior_from"]]
    )
    result = analysis.run(source, settings, keywords, command, True, decide, check)
    (made,), data = result.decisions, result.life.data
    doubts = uncertain(result.life).warnings
    _write(made, [], outputs)
    if options["json"]:
        weights = {"weights": uncertain(result.life).weights}
        return Output(dumped(as_json.decision(made, [], doubts, data) | weights))
    remedies = [f"{printing.wrap(line)}\n" for line in uncertain(result.life).remedies]
    lines = [*text.reading(name_of(source), data), *text.above(doubts), *remedies, repr(made)]
    lines += ["", printing.wrap(family_text.basis(uncertain(result.life), options["prob"]))]
    return Output("\n".join(lines) + written(outputs))


def plan(_: None, options: Mapping[str, Any]) -> Output:
    """The output of `lifezoo plan`."""
    run_definitions(options)
    outputs = files_of(None, options)
    with collected_warnings() as doubts:
        if options["precision"] is not None:
            made = _precision(options)
        elif options["life"] or options["family"]:
            made = _assurance(options)
        else:
            made = _demonstration(options)
    return _finished(made, [], doubts, options, outputs, [options["life"]])


def _only(options: Mapping[str, Any], kind: str, *used: str) -> None:
    """Refuse the options that this kind of plan would not use."""
    always = (
        "prob",
        "json",
        "csv",
        "plot",
        "report",
        "title",
        "product",
        "author",
        "define",
        "duration",
    )
    for name, value in options.items():
        if name not in (*used, *always) and value is not False and value not in (None, [], ()):
            raise LifezooError(f"{option(name.replace('life', 'from'))} is no part of {kind}.")


def _demonstration(options: Mapping[str, Any]) -> Decision:
    _only(options, "a plan with no --from or --family", "require", "shape", "units", "failures")
    if options["require"] is None:
        raise LifezooError("Say what the test must show, as in --require 'R(5000)>=0.95'.")
    wanted, shape = Requirement.parsed(options["require"]), options["shape"]
    reliability, at = wanted.limit, wanted.quantity.age
    if wanted.quantity.is_life:
        reliability, at = 1 - wanted.fraction, wanted.limit
    if wanted.quantity.is_mean and shape and shape > 0:
        reliability = np.exp(-(special.gamma(1 + 1 / shape) ** shape))
    if wanted.quantity.is_hazard or np.isnan(reliability):
        raise LifezooError(
            "Such a test shows a reliability, a B-life or, with --shape, a mean life."
        )
    size = options["duration"], options["failures"] or 0, options["units"]
    return demonstration(reliability, at, options["prob"], shape, *size)


def _assurance(options: Mapping[str, Any]) -> Decision:
    used = (
        "life",
        "use",
        "family",
        "prior",
        "fix",
        "require",
        "good",
        "units",
        "failures",
        "repaired",
    )
    _only(options, "a plan from a fit or from priors", *used)
    test = options["units"], options["duration"], options["failures"] or 0, options["require"]
    risk = round(1 - given.level_of(options), 12)
    return assurance(
        _known(options), *test, good=options["good"], risk=risk, repaired=options["repaired"]
    )


def _precision(options: Mapping[str, Any]) -> Decision:
    used = "precision", "of", "life", "family", "fix", "formula", "level", "use", "seed"
    _only(options, "a plan for precision", *used)
    quantity, levels = (
        quantity_named(options["of"] or "B10")[0],
        [*map(_condition, options["level"] or [])],
    )
    plan = {"covariates": pd.DataFrame(levels) if levels else None, "prob": options["prob"]}
    plan |= {
        "use": options["use"] and _condition(options["use"]),
        "seed": 1 if options["seed"] is None else options["seed"],
    }
    if options["formula"]:
        if options["life"] or not options["family"]:
            raise LifezooError("--formula goes with --family and --fix. A saved fit has its own.")
        life, plan = (
            options["family"],
            plan | {"formula": options["formula"], "truth": parse_fixed(options["fix"] or [])},
        )
    else:
        life = _known({**options, "use": None})
    return precision(life, quantity, options["precision"], options["duration"], **plan)


def _known(options: Mapping[str, Any]) -> Any:
    """The life that a plan starts from: a saved one, or a family with priors and values."""
    if bool(options["life"]) == bool(options["family"]) or (
        options["life"] and (options["prior"] or options["fix"])
    ):
        raise LifezooError("Give a saved fit with --from, or else --family with --prior and --fix.")
    if options["life"]:
        life = saved_life(options["life"])
    else:
        priors, fixed = given.priors_and_fixed({**options, "priors": None})
        for name in priors.keys() & fixed.keys():
            raise LifezooError(f"{name} is both fixed and given a prior. Choose one.")
        make: Any = prior_life if priors else distribution
        life = uncertain(make(options["family"], **priors, **fixed))
    return life.at(parse_condition(options["use"])) if options["use"] else life


def _condition(text: str) -> dict[str, Any]:
    values: dict[str, Any] = parse_condition(text)
    for name in values:
        with suppress(ValueError):  # a level stays text
            values[name] = float(values[name])
    return values


def system(expression: str, options: Mapping[str, Any]) -> Output:
    """The output of `lifezoo system`."""
    node = system_expression.parsed(expression)
    options = {**options, "parts": system_expression.files_in(node)}
    outputs, prob, costs = files_of(None, options), given.level_of(options), costs_of(options)
    requirements = [*map(Requirement.parsed, options["require"] or [])]
    if (options["horizon"] is None) != (options["units"] is None):
        raise LifezooError("Spares need both the --units, which start new, and the --horizon.")
    life = uncertain(system_expression.built(node, cache(saved_life)))
    targets = given.quantities_of(options)
    with collected_warnings() as doubts:
        made = SystemAnswer(
            life, sorted(targets, key=lambda each: getattr(each, "is_life", False)), prob
        )
        more: list[Decision] = [Verdict(life, each, prob) for each in requirements]
        if options["horizon"] is not None:
            more.append(Spares(life, options["horizon"], [0], [options["units"]], prob))
        more += replacements([life], costs, prob)
    if "save" in outputs:
        write(life.as_tree(), outputs["save"])
    return _finished(made, more, doubts, options, outputs, options["parts"])


def files_of(source: str | None, options: Mapping[str, Any]) -> dict[str, str]:
    """The files to write, once a name that would fail has been refused."""
    outputs = outputs_of(
        source, options, *(f for f in ("report", "save", "csv", "plot") if f in options)
    )
    given.check_heading(options)
    if outputs.keys() & {"report", "plot"}:
        from lifezoo._report import figures, page  # imports Matplotlib

        for flag, module in (("report", page), ("plot", figures)):
            if flag in outputs:
                module.check_path(outputs[flag])
    return outputs


def _write(made: Decision, more: Sequence[Decision], outputs: Mapping[str, str]) -> None:
    if "csv" in outputs:
        table = as_csv.decisions([made, *more]).rename_axis("quantity") if more else made.table
        write_csv(outputs["csv"], table.reset_index())
    if "plot" in outputs:
        from lifezoo._report import figures  # imports Matplotlib

        figures.write_decision(made, outputs["plot"])


def _finished(
    made: Decision,
    more: list[Decision],
    doubts: list[LifezooWarning],
    options: Mapping[str, Any],
    outputs: Mapping[str, str],
    inputs: Sequence[str | None],
) -> Output:
    """The files and the text of decisions that read no data."""
    doubts = each_once(described(made).warnings, doubts)
    _write(made, more, outputs)
    if "report" in outputs:
        from lifezoo._report import page  # imports Matplotlib

        command = without_folders(
            [*filter(None, inputs), *outputs.values(), *(options.get("define") or [])]
        )
        heading = page.Heading(command=command, **given.heading_of(options))
        write_text(outputs["report"], page.page_of_decisions([*more, made], doubts, heading))
    if options["json"]:
        return Output.of(dumped(as_json.decision(made, more, doubts)), more)
    lines = [*text.above(doubts), "\n\n".join(map(repr, [*more, made]))]
    return Output.of("\n".join(lines) + written(outputs), more)


def _numbers(listed: str | None, name: str) -> list[float] | None:
    try:
        return None if listed is None else [float(each) for each in listed.split(",")]
    except ValueError:
        raise LifezooError(
            f"{option(name)} takes numbers with commas between, as in 1200,1200,900."
        ) from None
