"""Files of the kinds that names alone misread: each is read rightly, or asked about."""

import re
from math import inf

import pandas as pd
import pytest

import lifezoo as lz
from cases import ROOT
from lifezoo.common.questions import QuestionError

END_OF_2023 = {"as_of": "2023-12-31"}
OLD, NEW = (
    {"lower": f"Start{own}", "upper": f"End{own}", "count": f"Freq{own}"} for own in ("Old", "New")
)
R_CODES = [(0, 100, 1), (200, 400, 1), (300, 300, 1), (500, inf, 1)]
SHIPMENTS = [(59, 59, 2), (90, 90, 3), (364, inf, 895), (333, inf, 800)]


def rows(data):
    return list(zip(data.lower, data.upper, data.count, strict=True))


@pytest.mark.parametrize(
    ("name", "options", "units", "failures"),
    [
        ("bounds_coded_status.csv", {}, 100, 33),
        ("warranty_long.csv", END_OF_2023, 5950, 13),
        ("warranty_long.csv", {**END_OF_2023, "count": "Quantity Returned"}, 5950, 13),
        ("warranty_long.csv", {**END_OF_2023, "count": "Quantity In-Service"}, 5950, 13),
        ("alt_readouts_modes.csv", {}, 385, 329),
        ("minitab_start_end.csv", {}, 60, 14),
        ("minitab_side_by_side.csv", OLD, 61, 31),
        ("minitab_side_by_side.csv", NEW, 66, 26),
        ("kilo_time.csv", {}, 6, 5),
        ("serial_dates.csv", {}, 4, 2),
        ("warranty_chart_no_period.csv", {}, 3330, 25),
    ],
)
def test_units_and_failures(lines, name, options, units, failures):
    data = lines(name, **options)
    assert (data.n, data.failures) == (units, failures)


@pytest.mark.parametrize(
    ("name", "options", "share", "life"),
    [
        ("bounds_coded_status.csv", {}, 0.5, 1340),
        ("warranty_long.csv", END_OF_2023, 0.1, 2939),
        ("short_bounds.csv", {"lower": "L", "upper": "U", "entry": "T"}, 0.5, 144.7),
        ("age_for_time.csv", {}, 0.5, 634),
        ("truncation_unused.csv", {"entry": "TruncTime"}, 0.1, 548),
        ("surv_matrix.csv", {}, 0.5, 44.8),
    ],
)
def test_weibull_lives_by_r(lines, name, options, share, life):
    """The values are from R's survreg or flexsurv, and are held to their last figure."""
    estimate = lz.fit(lines(name, **options), "weibull", method="mle").estimate(lz.life(share))
    assert round(estimate, len(str(life).partition(".")[2])) == life


@pytest.mark.parametrize(
    ("name", "options", "answer"),
    [
        ("bounds_counts.csv", {}, "--count weight 158 units"),
        ("weight.csv", {}, "--count Weight 295 units.*--covariates Weight 5 units"),
        ("c_means_event.csv", {}, "--event C 30 units: 26 failed.*--censored C 30 units: 4 failed"),
        ("cens_means_failed.csv", {}, "--event cens 24 units: 16 failed"),
        ("short_bounds.csv", {}, "--lower L --upper U 30 units: 21 failed.*--entry T"),
        ("short_bounds.csv", {"lower": "L", "upper": "U"}, "--entry T.*30 entered late"),
        ("truncation_unused.csv", {"time": "hours"}, "--entry TruncTime"),
        ("row_per_visit.csv", {}, "visits of one life.*--id id 25 units"),
        ("repaired_machines.csv", {}, "look like repairs"),
        ("repaired_machines.csv", {"covariates": "id"}, "look like repairs"),
        ("workorders.csv", {}, "'Machine' repeat.*look like repairs"),
        ("growth.csv", {}, "one machine's history"),
        ("Failure,Gap,Hours / 1,5,5 / 2,9,14 / 3,20,34 / 4,11,45", {}, "history of repairs"),
        ("System,Age,Event / A,1,Repair / A,4,End / B,2,Repair / B,3,End", {}, "like repairs"),
        ("stepstress.csv", {}, "'Volts' has its own span of time, as in a step-stress test"),
        ("stepstress.csv", {"covariates": "Volts"}, "step-stress"),
        (
            "id,entry,time,event,kv / 1,0,5,0,20 / 1,5,8,1,30 / 2,0,5,0,20 / 2,5,9,1,30",
            {},
            "stretches of one life. 'kv' changes between them, as in a step-stress test",
        ),
        ("wear.csv", {}, "measurements of wear"),
        ("Hours,Wall / 0,5 / 10,4.8 / 20,4.7 / 30,4.4 / 40,4.3 / 50,4", {}, "measurements of wear"),
        ("id,time,event / 1,8,1 / 1,6,1 / 2,3,0 / 2,9,1", {}, "separate lives.*--covariates id"),
        ("mode_without_date.csv", {"as_of": "2025-06-30"}, "'Failure Mode'.*rows 3 and 5"),
        (
            "Installed,Failed,Reason / 2020-01-01,2020-05-01,Leak / 2020-01-01,2020-07-01,Planned",
            {},
            "--failed Leak 2 units: 1 failed",
        ),
        ("lower,upper,event / 1,1,2 / 3,3,1 / 5,5,0", {}, "As in R.*2 failed .1 left-censored"),
        ("lower,upper,code / 1,2,3 / 3,4,3 / 5,5,0", {}, "--failed 3 3 units: 2 failed"),
        ("DegreesC,Status / 80,F / 80,F / 99,F / 99,S / 80,F / 99,F", {}, "Which column"),
        ("T,Standdauer,Status / 80,32,F / 80,44,F / 99,210,S", {}, "--time Standdauer"),
        (
            "Sold on,Lot size,Returned on,Qty / 2023-01-01,900,2023-03-01,2",
            END_OF_2023,
            "900 units",
        ),
        ("Hours,On test,Open,Short / 1,50,1,2 / 2,45,3,0", {}, "--at-risk 'On test' 50 units: 6"),
        (
            "Cycles,Censored / " + " / ".join(f"{t},1" for t in range(20, 90, 9)),
            {},
            "Which way round.*--event Censored 8 units: 8 failed",
        ),
    ],
)
def test_a_question_shows_the_right_reading(questions, name, options, answer):
    assert re.search(answer, " ".join(questions(name, **options)))


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("left,right,status / 0,100,2 / 200,400,3 / 300,300,1 / 500,,0", {}, R_CODES),
        ("lower,upper,event / 100,100,2 / 200,400,3 / 300,300,1 / 500,500,0", {}, R_CODES),
        ("time,time2,event / 100,NA,2 / 200,400,3 / 300,NA,1 / 500,NA,0", {}, R_CODES),
        ("time,censored,y2 / 100,left, / 200,interval,400 / 300,none, / 500,right,", {}, R_CODES),
        ("xl,xr,c,tl / 100,100,-1,-inf / 200,400,2,0 / 300,300,0,-inf / 500,500,1,0", {}, R_CODES),
        ("Start,End / *,100 / 200,400 / 300,300 / 500,*", {}, R_CODES),
        *(
            (
                f"Ship date,Shipped,Return date,Returns / 2023-01-01,900,2023-03-01,2 / "
                f"2023-01-01,{again},2023-04-01,3 / 2023-02-01,800,,{none}",
                END_OF_2023,
                SHIPMENTS,
            )
            for again, none in ((900, 0), ("", ""))
        ),
        (
            "Ship month,Shipped,Months in service,Returns / Jan,90,1,2 / Jan,90,2,3 / Feb,80,1,0",
            {},
            [(0, 1, 2), (1, 2, 3), (2, inf, 85), (1, inf, 80)],
        ),
        (
            'Hours,On test,Open,Short / 500,"1,000",2,1 / "1,000",997,1,0',
            {},
            [(0, 500, 2), (0, 500, 1), (500, 1000, 1), (1000, inf, 996)],
        ),
        ("Old,New / 50,20 / 60,25 / 90,", {"time": "New"}, [(20, 20, 1), (25, 25, 1)]),
        (
            "id,entry,time,event / a,0,5,0 / b,2,4,0 / a,5,9,1 / b,4,12,0",
            {"id": "id"},
            [(9, 9, 1), (12, inf, 1)],
        ),
        ("t / 0 / 2 / 3 / 5 / 8", {}, [(0, 2, 1), *((t, t, 1) for t in (2, 3, 5, 8))]),
    ],
)
def test_the_rest_of_each_kind(lines, text, options, expected):
    assert rows(lines(text, **options)) == expected


def test_a_column_for_each_mode(lines):
    table = pd.read_csv(ROOT / "tests/data/reading/inputs/alt_readouts_modes.csv")
    data = lines("alt_readouts_modes.csv")
    for mode in ("Corrosion", "Bond lift"):
        assert data.count[data.mode == mode].sum() == table[mode].sum()
        assert lines("alt_readouts_modes.csv", failed=mode).failures == table[mode].sum()


@pytest.mark.parametrize("name", ["nevada_totals.xlsx", "nevada_future.csv"])
def test_a_chart_with_totals_or_planned_shipments(lines, name):
    assert rows(lines(name)) == rows(lines("nevada.csv"))


def test_a_fleet_gets_one_question():
    with pytest.raises(QuestionError) as asked:
        lz.read(ROOT / "tests/interface/inputs/fleet.csv", as_of="2026-11-30")
    (question,) = asked.value.questions
    assert "'Removal Reason'" in question.text
    assert question.choices[0].outcome.startswith(f"600 units: {108 + 56 + 28} failed")


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("failed_picks_count.csv", {"failed": "1"}, "never occurs in column 'Event'"),
        ("Hours,Status / 5,F / 7,S", {"date_order": "dmy"}, "--date-order does not apply"),
        ("Hours,Status,n / 5,F,9 / 7,S,8", {"at_risk": "n"}, "--at-risk needs"),
        ("Hours,Lot / 5,a / 7,b", {"where": "Lot=c"}, "never occurs in column 'Lot'"),
        ("Hours,Lot / 5,a / 7,b", {"where": ["Lot=a", "Hours=7"]}, "No row meets"),
        ("Hours,Lot / 5,a / 7,b", {"where": "Lot"}, "takes COL=VALUE"),
        ("Serial,Hours / A,5 / B,", {"time": "Hours"}, "row 3"),
        ("row_per_visit.csv", {"id": "id", "covariates": "albumin"}, "changes within a unit"),
        ("id,entry,time,event / a,0,5,0 / a,4,9,1", {"id": "id"}, "(?i)row 3"),
    ],
)
def test_an_option_is_used_or_refused(lines, text, options, cause):
    with pytest.raises(lz.DataError, match=cause):
        lines(text, **options)


@pytest.mark.parametrize(
    ("where", "times"),
    [
        ("lot=A", [5, 9]),
        ({"Lot": ["a", "c"]}, [5, 9, 11]),
        (["Lot!=a", "Lot!=c"], [7]),
        ({"Lot": "a", "Load": 0.5}, [9]),
        ("Load=", [11]),
    ],
)
def test_rows_are_chosen_and_the_rest_counted(lines, where, times):
    data = lines("Hours,Status,Lot,Load / 5,F,a,1 / 7,F,b,0.5 / 9,S,a,0.50 / 11,F,c,", where=where)
    assert list(data.time) == times
    assert any(note.startswith(f"Left out {4 - len(times)} row") for note in data.notes)


def test_only_rows_that_lack_what_is_needed_are_dropped(lines):
    text = "Hours,Status,Lot,Note / 5,F,a, / 7,S,b,x / ,F,a, / 9,,b, / 11,F,,"
    data = lines(text, drop_missing=True, covariates="Lot")
    assert list(data.time) == [5, 7]
    assert "Left out 3 rows with no value in 'Hours', 'Status', 'Lot'." in data.notes
