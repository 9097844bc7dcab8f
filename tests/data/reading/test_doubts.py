"""What would change the answer is warned of, and ordinary columns and values are not."""

import numpy as np
import pandas as pd
import pytest
from lifelines import datasets

import lifezoo as lz
from lifezoo.common.errors import collected_warnings

COUNTED = "Hours,Status,{} / 120,F,1 / 340,F,2 / 410,F,1 / 455,F,3 / 500,S,288"
AS_OF = {"as_of": "2025-06-30"}


def doubts(read, *arguments, **options):
    with collected_warnings() as found:
        read(*arguments, **options)
    return [warning.message for warning in found]


@pytest.mark.parametrize(
    ("text", "options", "doubt"),
    [
        *(
            (COUNTED.format(name), {}, f"'{name}'.*counts of units")
            for name in ("Weight", "Group size", "Batch size", "No.", "Kpl", "w")
        ),
        ("Hours,Status,Wt / 340,F,12 / 120,F,20 / 500,S,288", {}, "'Wt'.*counts"),
        ("Hours,Failures,Survivors / 1,2,70 / 5,3,90", {"count": "2"}, "'Survivors'.*did not fail"),
        ("Hours,Cum failures,Sample size / 168,2,77 / 500,4,77", {}, "'Cum failures'.*total"),
        ("Hours,On test,Failures / 500,76,3 / 168,77,1", {}, "put the earliest readouts first"),
        ("Hours,On test,Failures / 5,77,0 / 5,77,0 / 9,77,1 / 9,77,0", {}, "called 'Lot'"),
        ("Hours,Qty,Failed / 168,77,0 / 500,77,1 / 1000,76,0", {}, "readouts of one sample"),
        ("Hours,Fail/SS / 168,0/77 / 500,1/77", {}, "'Fail/SS'.*share of failures"),
        ("Hours,Percent failed / 168,2 / 500,5.5", {}, "'Percent failed'.*share of failures"),
        ("PARAMCD,AVAL,CNSR / OS,120,0 / PFS,80,0", {}, "'PARAMCD'.*several kinds of event"),
        ("Entry,Hours,Status / 1,120,F / 2,340,F / 3,500,S", {}, "'Entry'.*number the rows"),
        ("Zyklen / 12.500 / 34.000 / 850 / 102.300", {}, "thousands separator"),
        ("Life,Plan,Status / 100,month,F / 3,year,S", {}, "'Plan'.*unit of time"),
        ("t0,t1,event / 20,25,1 / 31,40,0", {"time": "t1"}, "'t0'.*late entry"),
        (
            "W,T,event / 20,25,1 / 31,38,0 / 5,9,1 / 50,52,1 / 11,18,1 / 40,45,1",
            {},
            "'W'.*late entry",
        ),
        ("repaired_machines.csv", {}, "'id' repeat with rising times"),
        ("Serial,Hours,Status / A,10,0 / B,15,0 / A,20,0 / A,30,1", {}, "'Serial' repeat"),
        ("Truck,km,event / a,5,1 / a,9,0 / b,2,1 / b,7,0 / c,3,1 / c,8,0", {}, "'Truck' repeat"),
        ("mode_without_date.csv", AS_OF, "'Failure Mode'.*rows 3 and 5"),
        ("Hours,Status,Mode / 5,F,seal / 7,S,seal / 9,S,", {}, "'Mode'.*row 3"),
        ("time,smoking status,relapse / 5,1,0 / 7,0,0 / 9,1,1", {}, "'relapse'.*the status"),
        ("lower,upper,event / 2,2,1 / 6,6,0", {}, "'event'.*the status"),
        ("T,status / 1,L / 2,F / 3,S", {"failed": "F"}, "'l'.*--left-censored"),
        ("cens_means_failed.csv", {}, "'cens'.*used both ways.*--event"),
        ("hours,status / 10,0 / 23,0 / 34,0 / 50,1 / 50,1", {}, "share the greatest time"),
        ("placeholder_date.csv", {}, "rows 3 and 4.*'2099-12-31' is in the future"),
        ("installed,failed on / 2024-01-05,", {"as_of": "2125-06-30"}, "--as-of is in the future"),
        (
            "installed,failed / 1970-01-01,2023-05-01 / 2022-01-05,2023-01-01",
            {},
            "row 2.*placeholder",
        ),
        ("hours,status / 100,F / 230,F / 9999,S", {}, "row 4.*placeholder"),
        ("hours / 1.2 / 2.3 / 1500 / 2500 / 3.3", {}, "two clusters"),
        ("Cycles,Status / 850,F / 1.234,F / 4.812,F", {}, "rows 3 and 4.*thousands separator"),
        ("Hours,Qty / 85,1 / 120,1.000", {}, "row 3, column 'Qty'.*thousands separator"),
    ],
)
def test_one_doubt_names_the_cause(lines, text, options, doubt):
    with pytest.warns(lz.LifezooWarning, match=doubt) as caught:
        lines(text, **options)
    assert len(caught) == 1


@pytest.mark.parametrize(
    "text",
    [
        "Hours,Status,Weight,Temp / 340,F,71,20 / 120,F,82,30 / 500,S,68,40",
        "Hours,Status,Weight / 120,F,1 / 340,F,1 / 500,S,1",
        "Hours,Status,Shift / 120,F,Day / 340,F,Night / 500,S,Day",
        "Hours,Status,Dose,Unit / 12,1,5,mg / 30,0,10,mg / 22,1,5,mg",
        "time,sex / 5,F / 7,M / 9,F",
        "time,supplier,stage / 5,A,1 / 7,B,2 / 9,A,1",
        "days,status,age,sex / 500,1,61,1 / 700,0,70,2 / 90,1,55,1",
        "time,cens / 5,0 / 7,0 / 8,0 / 9,1 / 9,1",
        "lower,upper,event / 2,2,1 / 6,,0",
        "Hours,Status,Mode / 5,F,seal / 7,S,none / 9,S,",
        "Hours,Status,Operating mode / 5,F,cyclic / 7,S,cyclic / 9,S,steady",
        "id,entry,time,event / a,0,5,0 / a,5,9,1 / b,0,4,0 / b,4,12,0",
        "hours,status / 12.340,F / 15.221,F / 20,S / 30,S",
    ],
)
def test_an_ordinary_table_raises_no_doubt(lines, text):
    assert doubts(lines, text) == []


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *(("lung", {}), ("larynx", {}), ("kidney_transplant", {}), ("leukemia", {}), ("g3", {})),
        *(("gbsg2", {"event": "cens"}), ("rossi", {"time": "week", "event": "arrest"})),
        ("stanford_heart_transplants", {"entry": "start", "time": "stop"}),
    ],
)
def test_published_studies_with_covariates_raise_no_doubt(name, options):
    assert doubts(lz.read, getattr(datasets, f"load_{name}")(), **options) == []


def test_on_a_wide_file_the_real_cause_is_the_only_doubt():
    (doubt,) = doubts(lz.read, datasets.load_gbsg2())
    assert "'cens'" in doubt


@pytest.mark.parametrize("units", [8, 30, 200])
def test_false_alarms_are_rare(units):
    """Ten covariates with no telling names, and lives that may spread over many decades."""
    rng, alarms, trials = np.random.default_rng(units), 0, 100
    for _ in range(trials):
        life = 500 * rng.weibull(rng.choice([0.5, 1, 3]), units)
        end = np.quantile(life, rng.uniform(0.5, 1))
        columns = [
            *(rng.integers(*ends, units) for ends in [(0, 2), (1, 3), (1, 5), (20, 80), (0, 9)]),
            *(rng.normal(50, 10, units).round(1), rng.lognormal(1, 1, units).round(2)),
            *(
                rng.poisson(3, units),
                rng.choice(["a", "b", "k"], units),
                rng.permutation(units) + 1,
            ),
        ]
        frame = pd.DataFrame({f"v{i}": column for i, column in enumerate(columns)})
        frame = frame.assign(time=np.minimum(life, end), event=life < end)
        alarms += bool(doubts(lz.read, frame))
    assert alarms <= 0.05 * trials
