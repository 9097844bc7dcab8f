"""An option that a refusal or a question suggests leads to the right data, or asks again."""

import re
from math import inf

import pytest

import lifezoo as lz
from lifezoo._command import reading_options

TWO = [(120, 120, 1, 0), (300, inf, 1, 0)]
LATE = [(120, 120, 1, 50), (300, inf, 1, 70)]
AS_OF = {"as_of": "2024-10-27"}
DATES = "2024-01-01,2024-04-30 / 2024-01-01,"
ENDS = "2024-01-01,2024-04-30,F / 2024-01-01,2024-10-27,S"

# A table, the options that are added in turn, and the rows: bounds, count and entry.
CASES = [
    ("time,flag / 120,1 / 300,0", [{"event": "flag"}], TWO),
    ("time,flag / 120,0 / 300,1", [{"censored": "flag"}], TWO),
    ("time,flag / 120,x / 300,", [{"failed": "x"}], TWO),
    ("time,flag / 120,0 / 300,1", [{"covariates": "flag"}], [TWO[0], (300, 300, 1, 0)]),
    ("time,flag / 120,0 / 300,1", [{"ignore": "flag"}], [TWO[0], (300, 300, 1, 0)]),
    ("id,time,event / a,120,1 / a,120,1 / b,300,0", [{"id": "id"}], TWO),
    ("PARAMCD,AVAL,CNSR / OS,120,0 / PFS,80,0 / OS,300,1", [{"where": "PARAMCD=OS"}], TWO),
    ("hours,event / 120,1 / 999,0", [{"as_written": "hours"}], [TWO[0], (999, inf, 1, 0)]),
    (
        "Hours,Failures,Pieces / 120,4,70 / 300,2,66",
        [{"count": "Failures"}, {"at_risk": "Pieces"}],
        [(0, 120, 4, 0), (120, 300, 2, 0), (300, inf, 64, 0)],
    ),
    ("time,flag / 120,1 / 3,0", [{"left_censored": "0"}], [TWO[0], (0, 3, 1, 0)]),
    ("time,status / 120,NG / 300,fine", [{"failed": "NG"}], TWO),
    ("time,status / 120,F / 300,S / 3,L", [{"left_censored": "L"}], [*TWO, (0, 3, 1, 0)]),
    (
        "time,status / 120,F / 300,S / 3,L",
        [{"failed": "F"}, {"left_censored": "L"}],
        [*TWO, (0, 3, 1, 0)],
    ),
    ("time,censored / 120,0 / 300,2", [{"failed": "0"}], TWO),
    ("time,c,end / 120,0, / 5,2,9", [{"upper": "end"}], [TWO[0], (5, 9, 1, 0)]),
    ("time,cens / 120,1 / 300,0", [{"event": "cens"}], TWO),
    ("time,cens / 120,0 / 300,1", [{"censored": "cens"}], TWO),
    ("time,dead,censored / 120,1,0 / 300,0,1", [{"event": "dead"}], TWO),
    ("time,a,b / 120,x,0 / 300,0,x", [{"failed": "x"}, {"event": "a"}], TWO),
    ("a,b,event / 700,120,1 / 8,300,0", [{"time": "b"}], TWO),
    ("days,hours,event / 5,120,1 / 12.5,300,0", [{"time": "hours"}], TWO),
    ("start,stop,event / 50,120,1 / 70,300,0", [{"entry": "start", "time": "stop"}], LATE),
    ("t0,t1,event / 50,120,1 / 70,300,0", [{"time": "t1"}, {"entry": "t0"}], LATE),
    ("old age,new age,event / 50,120,1 / 70,300,0", [{"time": "3"}], None),
    ("old age,new age,event / 50,120,1 / 70,300,0", [{"entry": "1", "time": "2"}], LATE),
    (
        "start,stop,event / 50,120,1 / 70,300,0",
        [{"lower": "start", "upper": "stop"}, {"event": "event"}],
        [(50, 120, 1, 0), TWO[1]],
    ),
    (
        "Last OK,Hours,Status / 50,120,F / 70,300,S",
        [{"lower": "Last OK", "upper": "Hours"}],
        [(50, 120, 1, 0), TWO[1]],
    ),
    (
        "Hours,Status,Wt / 120,F,2 / 300,S,90",
        [{"count": "Wt"}],
        [(120, 120, 2, 0), (300, inf, 90, 0)],
    ),
    ("Number,Hours / 1,5 / 2,7 / 3,9", [{"ignore": "Number"}], [(t, t, 1, 0) for t in (5, 7, 9)]),
    (
        "Number,Hours / 1,5 / 2,6 / 3,7",
        [{"count": "Number"}],
        [(t, t, t - 4, 0) for t in (5, 6, 7)],
    ),
    ("Hours,Failures / 120,1 / 300,0", [{"event": "Failures"}], TWO),
    (
        "Hours,Failures / 120,4 / 300,2",
        [{"count": "Failures"}],
        [(120, 120, 4, 0), (300, 300, 2, 0)],
    ),
    ("Hours,Failures,Left over / 120,4,70 / 300,2,68", [{"count": "Failures"}], None),
    ("Hours,Failures,Survivors / 120,4,7 / 300,2,68", [{"count": "Failures"}], None),
    ("Hours,Mode / 120,seal / 300,", [{"event": "Mode", "failed": "seal"}], TWO),
    ("Month,Repair time,Status / 120,1.5,F / 300,2.5,S", [{"time": "Month"}], TWO),
    ("Built,Life,Status / 1985,120,F / 1990,300,S", [], TWO),
    ("time;event / 0,120;1 / 0,300;0", [], [(0.12, 0.12, 1, 0), (0.3, inf, 1, 0)]),
    ("time;event / 1.200;1 / 300;0", [{"decimal": ","}], [(1200, 1200, 1, 0), TWO[1]]),
    ("time\tevent / 1.200\t1 / 300\t0", [{"decimal": "."}], [(1.2, 1.2, 1, 0), TWO[1]]),
    ("10,25 / 40,50", [{"layout": "list"}], [(t, t, 1, 0) for t in (10, 25, 40, 50)]),
    ("10,25 / 40,50", [{"layout": "column"}], [(t, t, 1, 0) for t in (10.25, 40.5)]),
    ("10,25 / 40,50", [{"time": "2"}], [(t, t, 1, 0) for t in (25, 50)]),
    (f"installed,failed / {DATES}", [AS_OF], TWO),
    (f"a,b / {DATES}", [{"start_date": "a", "failure_date": "b"}, AS_OF], TWO),
    (f"installed,removed / {DATES}", [{"failure_date": "removed"}, AS_OF], TWO),
    (f"installed,failed,status / {ENDS}", [{"end_date": "failed"}], TWO),
    (
        f"installed,removed,why / {ENDS}".replace(",F", ",x").replace(",S", ","),
        [{"event": "why"}],
        None,
    ),
    ("installed,failed / 01/01/2024,01/05/2024", [{"date_order": "dmy"}], [(121, 121, 1, 0)]),
    ("hours,failed on / 120,2024-04-30 / 300,", [{"time": "hours", "failure_date": "2"}], TWO),
    (
        f"age,installed,failed / 7,{DATES}".replace("/ 2", "/ 9,2"),
        [{"start_date": "installed"}, AS_OF],
        TWO,
    ),
    ("time,limit / 120,400 / 300,350", [{"limit": "limit"}], [TWO[0], (300, 300, 1, 0)]),
    ("life,entry,event / 120 h,50,1 / 300 h,70,0", [{"unit": "hours"}], LATE),
]


def attempt(lines, text, options):
    """Any data, and all that was asked."""
    try:
        data = lines(text, **options)
    except lz.DataError as error:
        return None, str(error)
    return list(zip(data.lower, data.upper, data.count, data.entry, strict=True)), ""


@pytest.mark.parametrize(("text", "steps", "expected"), CASES)
def test_following_the_advice(lines, text, steps, expected):
    options = {}
    for step in steps:
        suggested = re.findall(r"--([a-z-]+)", attempt(lines, text, options)[1])
        assert {keyword.replace("_", "-") for keyword in step} <= {*suggested}
        options |= step
    rows, said = attempt(lines, text, options)
    assert said if expected is None else (rows, said) == (expected, "")


def test_every_option_is_followed():
    """The others are followed in the tests of sheets, encodings, modes and so on."""
    followed = {keyword for _, steps, _ in CASES for step in steps for keyword in step}
    assert followed == {*reading_options._OPTIONS} - {
        "sheet",
        "encoding",
        "mode",
        "rounded",
        "warranty",
        "drop_missing",
        "profile",
    }
