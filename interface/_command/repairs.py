"""What the command repairs does."""

import os
from collections.abc import Mapping
from typing import Any

import pandas as pd

from lifezoo._analysis import options as given
from lifezoo._analysis.repairs import fitted, run_repairs
from lifezoo._analysis.sources import name_of
from lifezoo._command import reading_options
from lifezoo._command.actions import dumped, run_definitions, without_folders, written
from lifezoo._command.decisions import files_of
from lifezoo._outputs import as_json, text
from lifezoo.common.errors import LifezooError, each_once
from lifezoo.common.wording import option
from lifezoo.common.writing import write_csv, write_text
from lifezoo.inference.decisions.repair_quantities import mean_count, mtbf
from lifezoo.inference.results.result import uncertain
from lifezoo.inference.results.storage.writing import write

_OF_A_POSTERIOR = ("horizon", "goal", "planned_cost", "failure_cost", "report", "plot")


def repairs(source: str, options: Mapping[str, Any]) -> str:
    """The output of `lifezoo repairs`."""
    run_definitions(options)
    outputs, keywords = files_of(source, options), reading_options.given(options)
    keywords |= {
        k: options[k] for k in ("end", "begin", "times", "machines") if options[k] is not None
    }
    if options["method"] not in ("nuts", "quadrature", "conjugate"):
        return _estimates(source, options, keywords, outputs)
    result = run_repairs(source, options, keywords, outputs, options["method"])
    life = uncertain(result.life)
    if "save" in outputs:
        write(life.as_tree(), outputs["save"])
    if "csv" in outputs:
        machines = result.machines.rename(lambda name: f"machine {name}")
        write_csv(
            outputs["csv"],
            pd.concat([result.table, machines]).rename_axis("quantity").reset_index(),
        )
    if outputs.keys() & {"plot", "report"}:
        from lifezoo._report import figures, page  # imports Matplotlib

        if "plot" in outputs:
            figures.write_decision(result, outputs["plot"])
        if "report" in outputs:
            command = without_folders([source, *outputs.values(), *(options["define"] or [])])
            heading = page.Heading(
                os.path.basename(name_of(source)), command=command, **given.heading_of(options)
            )
            write_text(
                outputs["report"], page.page_of_decisions([result], result.warnings, heading)
            )
    if options["json"]:
        return dumped(as_json.decision(result, [], result.warnings))
    lines = [
        *text.reading(name_of(source), result.data),
        *text.above(result.warnings),
        repr(result),
    ]
    return "\n".join(lines) + written(outputs)


def _estimates(
    source: str, options: Mapping[str, Any], keywords: Mapping[str, Any], outputs: Mapping[str, str]
) -> str:
    """The parameters, the mean count and the MTBF, by a method that has no draws."""
    for name in (name for name in _OF_A_POSTERIOR if options[name] not in (None, [], ())):
        raise LifezooError(f"{option(name)} needs a posterior, so leave {option('method')} out.")
    prob, ages = given.level_of(options), given.numbers(options, "at")
    with fitted(source, options, keywords, outputs, options["method"]) as (life, doubts):
        table = life.summary(
            [*life.usual, *(f(age) for age in ages for f in (mean_count, mtbf))], prob
        )
    doubts = each_once(life.warnings, doubts)
    if "save" in outputs:
        write(life.as_tree(), outputs["save"])
    if "csv" in outputs:
        write_csv(outputs["csv"], table.reset_index())
    if options["json"]:
        return dumped(as_json.estimates(life, table, doubts))
    lines = [
        *text.reading(name_of(source), life.data),
        *text.above(doubts),
        life.as_text(table, prob=prob),
    ]
    return "\n".join(lines) + written(outputs)
