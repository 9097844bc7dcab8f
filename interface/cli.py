"""The `lifezoo` command. It imports the library only once there is work to do."""

import atexit
import gc
import io
import sys
from collections import Counter
from functools import cache
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from lifezoo._command.dialogue import with_answers
from lifezoo._command.reading_options import Source, reads
from lifezoo._version import __version__
from lifezoo.common.errors import LifezooError
from lifezoo.common.progress import may_be_slow
from lifezoo.common.wording import in_the_command

app = typer.Typer(
    help="Bayesian lifetime analysis.",
    epilog="""\b
Examples:
  lifezoo fit ball_bearings
  lifezoo fit fans.xlsx --report fans.html
  lifezoo compare fans.csv
  lifezoo warranty returns.csv --warranty 36 --periods 12
  lifezoo repairs valve_seats --horizon 365
""",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

_FIT_EXAMPLES = """\b
Examples:
  lifezoo fit fans.xlsx --report fans.html
  lifezoo fit fans.csv --time hours --event failed --at 8000 --b-life 1
  lifezoo fit generator_fans --horizon 1000 --age 5000
  lifezoo fit fans.csv --family weibull --prior k=lognormal:1..3 --save fit.nc
  lifezoo fit insulating_fluid --formula "log(kv)" --use kv=20
  lifezoo fit test.csv --profile steps.csv --formula "log(volts)" --use volts=12
  lifezoo fit returns.csv --mode cause --horizon 12
  lifezoo fit fans.csv --require "R(8000)>=0.9"
  lifezoo fit fleet.csv --horizon 365 --spares --riskiest 10
  lifezoo fit fleet.csv --planned-cost 1000 --failure-cost 8000
  lifezoo fit this_year.csv --prior-from last_year.nc
  lifezoo fit returns.csv --family cured_weibull
  lifezoo fit none_failed.csv --family weibull --fix beta=2
  cat fans.csv | lifezoo fit - --family weibull --method mle --json
  lifezoo fit fans.csv --method quadrature --loss linex:0.001
"""

_COMPARE_EXAMPLES = """\b
Examples:
  lifezoo compare ball_bearings
  lifezoo compare fans.csv --loo --marginal-likelihood --csv ranking.csv
  lifezoo compare fans.csv --family weibull --family lognormal --average
"""

_WARRANTY_EXAMPLES = """\b
Examples:
  lifezoo warranty chart.csv --warranty 36 --periods 12 --cost 120 --ship 1200,1200
  lifezoo warranty claims.csv --as-of 2025-12-31 --unit months --warranty 24
"""

_REPAIRS_EXAMPLES = """\b
Examples:
  lifezoo repairs valve_seats --horizon 365 --report seats.html
  lifezoo repairs work_orders.csv --id machine --end 2025-06-30
  lifezoo repairs growth_test.csv --end 4000 --goal 300
  lifezoo repairs pumps.csv --id pump --planned-cost 9000 --failure-cost 800
"""

_PLAN_EXAMPLES = """\b
Examples:
  lifezoo plan --require "R(5000)>=0.95" --prob 0.9 --shape 2 --duration 7500
  lifezoo plan --require "R(5000)>=0.95" --from fans.nc --units 20 --duration 7500
  lifezoo plan --precision 1.3 --of B10 --duration 600 \\
    --family weibull --fix k=2 --fix scale=1000
"""

_SYSTEM_EXAMPLES = """\b
Examples:
  lifezoo system "series(seal.nc, parallel(motor.nc, motor.nc))" --at 5000
  lifezoo system "k_of_n(2, fan.nc, fan.nc, weibull(k=2, scale=9000))"
"""

_STUDY_EXAMPLES = """\b
Examples:
  lifezoo study plan.toml --latex table.tex --plot risk.png
  lifezoo study plan.toml --checkpoint plan.db --scheduler tcp://127.0.0.1:8786
"""

_METHODS_EXAMPLES = """\b
Example:
  lifezoo compare-methods software_failures --family MOEED \\
    --prior alpha=gamma:1,0.1 --prior lam=gamma:1,0.1
"""


def _takes(value: str, meaning: str) -> object:
    return typer.Option(metavar=value, help=meaning)


Priors = Annotated[
    list[str] | None,
    _takes(
        "NAME=PRIOR",
        "Such as alpha=gamma:1,0.1 (shape, rate), or k=lognormal:1..3 (a 95% interval).",
    ),
]
PriorSet = Annotated[
    str | None,
    typer.Option("--priors", metavar="SET", help="gamma or jeffreys, for every parameter."),
]
PriorFrom = Annotated[str | None, _takes("FILE", "A saved fit, as the prior.")]
ShapeOnly = Annotated[
    bool, typer.Option("--shape-only", help="Take only its shape, for a new design.")
]
Fix = Annotated[list[str] | None, _takes("NAME=VALUE", "Hold a parameter fixed, as in beta=2.")]
At = Annotated[list[float] | None, _takes("T", "Add reliability and hazard at a time.")]
BLife = Annotated[
    list[float] | None, _takes("PERCENT", "Add the age by which this percentage has failed.")
]
Age = Annotated[list[float] | None, _takes("T", "Add the remaining life at an age.")]
Averaging = Annotated[
    bool, typer.Option("--average", help="Add the average of all families by AICc.")
]
Prob = Annotated[float, _takes("P", "The level of the intervals.")]
Csv = Annotated[str | None, _takes("FILE", "Write the table as CSV too.")]
Loss = Annotated[str | None, _takes("L", "Estimate under a loss, such as linex:2 or squared_log.")]
Define = Annotated[
    list[str] | None, _takes("FILE", "Run this Python first, to register a family of your own.")
]
Formula = Annotated[
    list[str] | None,
    _takes(
        "TERMS",
        "Covariates, as in 'arrhenius(celsius) + log(volts)'. Repeat it as 'k ~ supplier' to "
        "let a shape vary.",
    ),
]
Effect = Annotated[str, _takes("KIND", "What the terms act on: time, hazard or odds.")]
Random = Annotated[str | None, _takes("COL", "Give each of its values a normal effect.")]
Use = Annotated[
    list[str] | None,
    _takes(
        "COL=VALUE,...",
        "Answer at this condition, as in celsius=40,volts=20, or under a FILE of steps.",
    ),
]
Seed = Annotated[int, _takes("N", "The sampler's seed.")]
Require = Annotated[
    list[str] | None,
    _takes("TEXT", "Such as 'R(43800)>=0.95'. Unless it is shown, the status is 3."),
]
PlannedCost = Annotated[float | None, _takes("SUM", "With --failure-cost, find when to replace.")]
FailureCost = Annotated[float | None, _takes("SUM", "The whole cost of a failure.")]
Discount = Annotated[float | None, _takes("RATE", "Discount those costs, per unit of time.")]
Report = Annotated[str | None, _takes("FILE", "Write it all as one HTML page.")]
Title = Annotated[str | None, _takes("TEXT", "The report's title.")]
Product = Annotated[str | None, _takes("TEXT", "What the report is about.")]
Author = Annotated[str | None, _takes("TEXT", "Who made the report.")]
Save = Annotated[str | None, _takes("FILE", "Save what answers as NetCDF, for lifezoo.load.")]
Plot = Annotated[str | None, _takes("FILE", "Draw it, as PNG, SVG or PDF.")]
Failures = Annotated[int | None, _takes("N", "The most that may fail in a passed test: 0.")]
Json = Annotated[bool, typer.Option("--json", help="Write only JSON to standard output.")]


class _Once(TyperCommand):
    """A command that refuses a second value of an option, where that would drop the first."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        *_, given = self.make_parser(ctx).parse_args(list(args))
        for each, count in Counter(given).items():
            if count > 1 and not (each.multiple or getattr(each, "is_flag", False)):
                raise LifezooError(f"{each.opts[0]} is given {count} times, and takes one value.")
        return super().parse_args(ctx, args)


_PURPOSES = {
    "What to ask": "at b_life age horizon use from_now by prob",
    "Decisions": "require spares riskiest planned_cost failure_cost discount",
    "The model": "family formula effect random mode weights average define",
    "What is known already": "prior priors fix prior_from shape_only",
    "The method": "method interval loss draws sampler diagonal seed",
    "Output": "report title product author save csv json help",
}
"""The groups of options in the help of `fit`. The rest are for reading the file."""


class _ByPurpose(_Once):
    """A command whose help groups its options."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        left = {each.name: each.get_help_record(ctx) for each in self.get_params(ctx)}
        for title, names in {"Arguments": "source", **_PURPOSES, "Reading the file": ""}.items():
            with formatter.section(title):
                formatter.write_dl([left.pop(name) for name in names.split() or [*left]])


def _show_version(asked: bool) -> None:
    if asked:
        print(f"lifezoo {__version__}")
        raise typer.Exit


@cache
def _actions() -> dict[str, Any]:
    """The commands' functions by name, loaded for a process that will do nothing else."""
    gc.disable()  # the imports make a million objects that last, and little garbage
    import pytensor

    from lifezoo._command import actions, decisions, repairs

    gc.freeze()
    gc.enable()
    pytensor.config.traceback__limit = 0  # or it notes the stack at each step of each formula
    return vars(actions) | vars(decisions) | {"repairs": repairs.repairs}


def _act(action: str, first: str | None, *rest: object) -> None:
    """Run an action and print it. Loading gets a bar too, unless that would draw over typing."""

    def work() -> Any:
        with in_the_command():
            return _actions()[action](first, *rest)

    output = work() if first == "-" else may_be_slow("Working")(work)()
    text, status = (output, 0) if isinstance(output, str) else output
    print(text)
    raise typer.Exit(status)


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command(cls=_ByPurpose, epilog=_FIT_EXAMPLES)
@reads
def fit(
    context: typer.Context,
    source: Source,
    family: Annotated[
        str | None, _takes("NAME", "By default, the answer allows for not knowing the model.")
    ] = None,
    method: Annotated[
        str, _takes("M", "nuts, quadrature, conjugate, lindley, tierney_kadane, mle, mps.")
    ] = "nuts",
    prior: Priors = None,
    priors: PriorSet = None,
    fix: Fix = None,
    at: At = None,
    b_life: BLife = None,
    age: Age = None,
    horizon: Annotated[
        list[float] | None, _takes("T", "Forecast the running units' failures in the next T.")
    ] = None,
    spares: Annotated[
        bool,
        typer.Option("--spares", help="Add the stock for the horizon, with failures replaced."),
    ] = False,
    riskiest: Annotated[
        int | None, _takes("N", "List the units likeliest to fail within the horizon.")
    ] = None,
    require: Require = None,
    planned_cost: PlannedCost = None,
    failure_cost: FailureCost = None,
    discount: Discount = None,
    prior_from: PriorFrom = None,
    shape_only: ShapeOnly = False,
    formula: Formula = None,
    effect: Effect = "time",
    random: Random = None,
    weights: Annotated[
        str | None, _takes("COL", "Case weights, for mle with robust errors.")
    ] = None,
    use: Use = None,
    from_now: Annotated[
        str | None, _takes("COL=VALUE,...", "In a forecast, new values of covariates that change.")
    ] = None,
    by: Annotated[
        str | None, _takes("COL", "Fit each of this column's values by itself, and compare.")
    ] = None,
    average: Averaging = False,
    prob: Prob = 0.95,
    interval: Annotated[
        str | None,
        _takes(
            "KIND", "equal_tail (default), transformed or hpd. For mle, wald, profile or bootstrap."
        ),
    ] = None,
    loss: Loss = None,
    report: Report = None,
    title: Title = None,
    product: Product = None,
    author: Author = None,
    save: Save = None,
    csv: Csv = None,
    draws: Annotated[int | None, _takes("N", "Draws in each of four chains: 1000.")] = None,
    sampler: Annotated[
        str | None, _takes("S", "nutpie (default), or pymc, which is slower.")
    ] = None,
    diagonal: Annotated[
        bool, typer.Option("--diagonal", help="Lindley's approximation without covariances.")
    ] = False,
    define: Define = None,
    seed: Seed = 1,
    json: Json = False,
    **reading: object,
) -> None:
    """Print lives and reliabilities with their intervals, and the fit behind them."""
    _act("fit", source, context.params)


@app.command(cls=_Once, epilog=_WARRANTY_EXAMPLES)
@reads
def warranty(
    context: typer.Context,
    source: Source,
    periods: Annotated[int, _takes("N", "The coming periods to forecast.")] = 12,
    period: Annotated[float | None, _takes("T", "Their length: a chart's own, or a month.")] = None,
    cost: Annotated[float | None, _takes("SUM", "The cost of one return.")] = None,
    ship: Annotated[
        str | None, _takes("N,N,...", "The units to ship in each coming period.")
    ] = None,
    length: Annotated[
        list[float] | None, _takes("T", "Add what a warranty this long would bring back.")
    ] = None,
    lot: Annotated[str | None, _takes("COL", "Compare these lots, and not the periods.")] = None,
    family: Annotated[str | None, _takes("NAME", "As for fit.")] = None,
    prior: Priors = None,
    prior_from: PriorFrom = None,
    shape_only: ShapeOnly = False,
    fix: Fix = None,
    formula: Formula = None,
    prob: Prob = 0.95,
    report: Report = None,
    title: Title = None,
    product: Product = None,
    author: Author = None,
    plot: Plot = None,
    save: Save = None,
    csv: Csv = None,
    define: Define = None,
    seed: Seed = 1,
    json: Json = False,
    **reading: object,
) -> None:
    """Forecast the returns and their cost, from a warranty chart or from records."""
    _act("warranty", source, context.params)


@app.command(cls=_Once, epilog=_REPAIRS_EXAMPLES)
@reads
def repairs(
    context: typer.Context,
    source: Source,
    end: Annotated[str | None, _takes("AGE|DATE|last", "When observation ended.")] = None,
    begin: Annotated[str | None, _takes("AGE|DATE", "When it began, if that was late.")] = None,
    times: Annotated[
        str | None, _takes("KIND", "ages, from new; or gaps, between repairs.")
    ] = None,
    machines: Annotated[int | None, _takes("N", "The fleet, with those never repaired.")] = None,
    horizon: Annotated[
        list[float] | None, _takes("T", "Forecast the repairs in the next T.")
    ] = None,
    at: Annotated[list[float] | None, _takes("T", "Add the mean count and MTBF at an age.")] = None,
    goal: Annotated[float | None, _takes("MTBF", "Add the test time still needed for it.")] = None,
    planned_cost: Annotated[float | None, _takes("SUM", "An overhaul's, to find when.")] = None,
    failure_cost: FailureCost = None,
    discount: Discount = None,
    repair: Annotated[str | None, _takes("KIND", "minimal, perfect, partial or kijima_ii.")] = None,
    family: Annotated[str | None, _takes("NAME", "That of a new machine's first life.")] = None,
    method: Annotated[str, _takes("M", "With both of those: as for fit.")] = "nuts",
    prior: Priors = None,
    fix: Fix = None,
    formula: Formula = None,
    random: Random = None,
    use: Annotated[str | None, _takes("COL=VALUE,...", "For --at and the overhaul.")] = None,
    prob: Prob = 0.95,
    report: Report = None,
    title: Title = None,
    product: Product = None,
    author: Author = None,
    plot: Plot = None,
    save: Save = None,
    csv: Csv = None,
    define: Define = None,
    seed: Seed = 1,
    json: Json = False,
    **reading: object,
) -> None:
    """Print the MTBF, the trend and the repairs to come, of machines or of a growth test."""
    _act("repairs", source, context.params)


@app.command(cls=_Once, epilog=_PLAN_EXAMPLES)
def plan(
    context: typer.Context,
    require: Annotated[str | None, _takes("TEXT", "What to show, as in 'R(5000)>=0.95'.")] = None,
    prob: Annotated[float, _takes("P", "The confidence, or one less the consumer's risk.")] = 0.95,
    units: Annotated[int | None, _takes("N", "By default, the fewest that will do.")] = None,
    duration: Annotated[float | None, _takes("T", "The time that each unit runs.")] = None,
    failures: Failures = None,
    shape: Annotated[float | None, _takes("BETA", "The Weibull's, if it is known.")] = None,
    life: Annotated[
        str | None, typer.Option("--from", metavar="FILE", help="Plan from this saved fit.")
    ] = None,
    family: Annotated[str | None, _takes("NAME", "Or from this, with --prior and --fix.")] = None,
    prior: Priors = None,
    fix: Fix = None,
    good: Annotated[str | None, _takes("TEXT", "A good product, for the producer's risk.")] = None,
    repaired: Annotated[
        bool, typer.Option("--repaired", help="A unit that fails is mended, and runs on.")
    ] = False,
    precision: Annotated[
        float | None, _takes("FACTOR", "Find the units for an interval within this factor.")
    ] = None,
    of: Annotated[str | None, _takes("LIFE", "That interval's quantity: B10.")] = None,
    formula: Formula = None,
    level: Annotated[
        list[str] | None,
        _takes("COL=VALUE,...", "A condition of the test. Each gets as many units."),
    ] = None,
    use: Annotated[str | None, _takes("COL=VALUE,...", "The condition of the life.")] = None,
    seed: Annotated[int | None, _takes("N", "The simulation's seed: 1.")] = None,
    report: Report = None,
    title: Title = None,
    product: Product = None,
    author: Author = None,
    plot: Plot = None,
    csv: Csv = None,
    define: Define = None,
    json: Json = False,
) -> None:
    """Size a test: to show a reliability, or to reach a precision."""
    _act("plan", None, context.params)


@app.command(cls=_Once, epilog=_SYSTEM_EXAMPLES)
def system(
    context: typer.Context,
    expression: Annotated[
        str, typer.Argument(metavar="SYSTEM", help="Saved fits within series, parallel and k_of_n.")
    ],
    at: At = None,
    b_life: BLife = None,
    age: Age = None,
    require: Require = None,
    planned_cost: PlannedCost = None,
    failure_cost: FailureCost = None,
    discount: Discount = None,
    units: Annotated[int | None, _takes("N", "Add the spares for so many new systems.")] = None,
    horizon: Annotated[float | None, _takes("T", "The time that those run.")] = None,
    prob: Prob = 0.95,
    report: Report = None,
    title: Title = None,
    product: Product = None,
    author: Author = None,
    plot: Plot = None,
    save: Save = None,
    csv: Csv = None,
    json: Json = False,
) -> None:
    """Print the life of a system of parts."""
    _act("system", expression, context.params)


@app.command(cls=_Once, epilog=_COMPARE_EXAMPLES)
@reads
def compare(
    context: typer.Context,
    source: Source,
    family: Annotated[list[str] | None, _takes("NAME", "One to compare. By default, all.")] = None,
    criterion: Annotated[str, _takes("C", "aicc, aic, bic, loo or marginal_likelihood.")] = "aicc",
    loo: Annotated[bool, typer.Option("--loo", help="Add leave-one-out prediction.")] = False,
    marginal_likelihood: Annotated[
        bool, typer.Option("--marginal-likelihood", help="Add it, under the default priors.")
    ] = False,
    average: Averaging = False,
    prob: Prob = 0.95,
    at: At = None,
    b_life: BLife = None,
    age: Age = None,
    formula: Formula = None,
    effect: Effect = "time",
    random: Random = None,
    use: Use = None,
    define: Define = None,
    csv: Csv = None,
    json: Json = False,
    **reading: object,
) -> None:
    """Rank the families, and test how well each fits."""
    _act("compare", source, context.params)


@app.command(cls=_Once, epilog=_METHODS_EXAMPLES)
@reads
def compare_methods(
    context: typer.Context,
    source: Source,
    family: Annotated[str, _takes("NAME", "The family to fit.")],
    method: Annotated[
        list[str] | None, _takes("M", "A method to show. By default, all but conjugate.")
    ] = None,
    prior: Priors = None,
    priors: PriorSet = None,
    fix: Fix = None,
    at: At = None,
    formula: Formula = None,
    effect: Effect = "time",
    random: Random = None,
    use: Use = None,
    loss: Loss = None,
    define: Define = None,
    seed: Seed = 1,
    json: Json = False,
    **reading: object,
) -> None:
    """Show each method's estimates beside the exact ones."""
    _act("compare_methods", source, context.params)


@app.command(cls=_Once, epilog=_STUDY_EXAMPLES)
def study(
    context: typer.Context,
    plan: Annotated[str, typer.Argument(metavar="PLAN.toml", help="What to simulate and fit.")],
    workers: Annotated[int | None, _takes("N", "Processes. By default, one for each core.")] = None,
    scheduler: Annotated[str | None, _takes("ADDRESS", "Run on this Dask cluster instead.")] = None,
    checkpoint: Annotated[
        str | None, _takes("FILE", "Keep finished work here, and resume from it.")
    ] = None,
    define: Define = None,
    csv: Csv = None,
    markdown: Annotated[str | None, _takes("FILE", "Write the table as Markdown too.")] = None,
    latex: Annotated[str | None, _takes("FILE", "Write the table as LaTeX too.")] = None,
    columns: Annotated[
        str | None, _takes("NAMES", "The statistics in Markdown and LaTeX, as in bias,risk.")
    ] = None,
    plot: Annotated[str | None, _takes("FILE", "Draw risk against n, as PNG, SVG or PDF.")] = None,
    json: Json = False,
) -> None:
    """Run a simulation study, and print each estimator's bias, risk and coverage."""
    _act("study", plan, context.params)


@app.command(cls=_Once, epilog="Example: lifezoo reproduce singh")
def reproduce(
    paper: Annotated[
        str | None, typer.Argument(metavar="[PAPER]", help="Its first author, as in: singh.")
    ] = None,
    replicates: Annotated[
        int, _takes("N", "For the tables that are simulations. 0 skips those.")
    ] = 1000,
    json: Json = False,
) -> None:
    """Compute the papers' tables afresh, beside the printed values."""
    _act("reproduce", paper, replicates, json)


@app.command(cls=_Once, epilog="Example: lifezoo families | grep -A1 weibull")
def families() -> None:
    """List the families, with their parameters and formulas."""
    from lifezoo._outputs import text

    print(text.families())


def main() -> None:
    """Run the command. Bad input ends with one message and status 2."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    gc.set_threshold(50_000)  # ArviZ and Matplotlib load later, and their objects last too
    atexit.register(gc.freeze)  # nor need the end of the process search them
    try:
        with_answers(lambda: app(prog_name="lifezoo"))
    except LifezooError as error:
        print(f"lifezoo: {error}", *getattr(error, "__notes__", ()), sep="\n\n", file=sys.stderr)
        sys.exit(2)
