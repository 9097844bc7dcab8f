"""Ages from dates, and durations that carry their own unit."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import lifezoo as lz

# 15 January to 1 March 2024 is 16 + 29 + 1 days, and 2 February to 31 December is 366 − 33.
EXPECTED = ([46, 333], [True, False])
OPEN = "installed,failed on\n2024-01-15,2024-03-01\n2024-02-02,\n"


def ages(data):
    return list(data.time), list(data.event)


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%y"),
        *("%d %B %Y", "%a %b %d, %Y", "%Y年%m月%d日", "%Y-%m-%dT%H:%M:%SZ", "%m/%d/%Y %I:%M %p"),
    ],
)
def test_spellings_of_a_date(read, form):
    days = [date(2024, 1, 15), date(2024, 3, 1), date(2024, 2, 2), date(2024, 12, 31)]
    a, b, c, d = (day.strftime(form) for day in days)
    data = read(f"Install date;End date;Status\n{a};{b};F\n{c};{d};S\n")
    assert (ages(data), data.unit) == (EXPECTED, "days")
    assert any(note.startswith("The unit of time is days") for note in data.notes)


@pytest.mark.parametrize(
    "content",
    [
        "In service,Failure date,Last seen\n2024-01-15,2024-03-01,\n2024-02-02,,2024-12-31\n",
        "start,failed,removed\n2024-01-15,2024-03-01,2024-03-09\n2024-02-02,n/a,2024-12-31\n",
        "StartDate,DateRemoved,failed\n2024-01-15,2024-03-01,yes\n2024-02-02,2024-12-31,no\n",
        "start time,stop time,censored\n2024-01-15,2024-03-01,0\n2024-02-02,2024-12-31,1\n",
        "install_date,end_date,event\n45306,45352,1\n45324,45657,0\n",
    ],
)
def test_names_of_date_columns(read, content):
    assert ages(read(content)) == EXPECTED


@pytest.mark.parametrize(
    ("content", "cause", "options"),
    [
        (OPEN, "row 3.*no date to count up to.*--as-of", {}),
        (OPEN.replace(",\n", ",running\n"), "--as-of", {"as_of": date(2024, 12, 31)}),
        (
            OPEN.replace("installed,failed on", "a,b"),
            "--start-date.*--failure-date",
            {"start_date": "a", "failure_date": "b"},
        ),
        (
            "installed,failed,warranty end\n2024-01-15,2024-03-01,\n2024-02-02,,2024-08-02\n",
            "--as-of",
            {},
        ),
        (OPEN.replace("failed on", "removed"), "which units failed", {"failure_date": "removed"}),
        (
            "installed,failed on\n15/01/24,01/03/24\n02/02/24,\n",
            "(?s)day/month/year or year/month/day.*--date-order",
            {"date_order": "dmy"},
        ),
        (
            "built,installed,failed\n2023-01-01,2024-01-15,2024-03-01\n2023-01-01,2024-02-02,\n",
            "each hold the start date",
            {"start_date": "installed"},
        ),
        (
            "age,installed,failed\n61,2024-01-15,2024-03-01\n75,2024-02-02,\n",
            "column 'age', or come from the dates",
            {"ignore": "age"},
        ),
        (
            "installed,failed,status\n2024-01-15,2024-03-01,F\n2024-02-02,2024-12-31,S\n",
            "row 3.*marked as running.*--end-date",
            {"end_date": "failed"},
        ),
    ],
)
def test_what_is_ambiguous_is_asked(read, content, cause, options):
    with pytest.raises(lz.DataError, match=cause):
        read(content)
    assert ages(read(content, **{"as_of": "2024-12-31"} | options)) == EXPECTED


def test_day_and_month_order(read):
    content = "installed,failed\n01/02/2024,01/03/2024\n"
    with pytest.raises(lz.DataError, match=r"row 2.*day/month/year or month/day/year"):
        read(content)
    assert [read(content, date_order=order).time[0] for order in ("dmy", "mdy")] == [29, 1]
    assert list(read(content + "01/02/2024,13/02/2024\n").time) == [29, 12]


@pytest.mark.parametrize(
    ("row", "options", "cause"),
    [
        ("2024-03-01,2024-01-15", {}, "row 3, column 'failed', '2024-01-15' is before the date"),
        ("2023-02-29,2024-01-15", {}, "row 3, column 'installed', '2023-02-29' is not a date"),
        ("2024-01-01,9999-12-31", {}, "'9999-12-31' is not a date from 1901"),
        ("2024-01-01,soon", {}, "'soon' is not a date"),
        (",2024-01-15", {}, "row 3, column 'installed', the empty cell is a missing date"),
        ("13/01/2024,01/14/2024", {}, "'01/14/2024' is not a date .* as day/month/year"),
        ("01/01/65,01/01/72", {"date_order": "dmy"}, "before the date"),
        ("2024-01-01,2024-02-01T10:00Z", {}, "only one of the two has a time zone"),
        ("2024-01-01 10:00,2024-01-01 10:00", {}, "row 3, a unit fails at time zero"),
        ("2024-01-01,2024-02-01 25:00", {}, "no clock"),
        ("2024-06-01,", {"as_of": "2024-05-01"}, "row 3.*later than --as-of"),
        ("2024-01-01,", {"as_of": "2024-02-01"}, "row 2.*later than --as-of"),
        ("2024-01-01,", {"as_of": "today"}, "Write --as-of"),
        ("2024-01-01,2024-02-01", {"unit": "cycles"}, "must be one of seconds"),
    ],
)
def test_faults_are_named(read, row, options, cause):
    with pytest.raises(lz.DataError, match=cause):
        read(f"installed,failed\n2024-01-15,2024-03-01\n{row}\n", **options)


def test_a_failure_on_the_first_day_is_left_censored(read):
    data = read("installed,failed\n2024-01-15,2024-01-17\n2024-01-15,2024-01-15\n", unit="hours")
    assert (list(data.lower), list(data.upper), data.unit) == ([48, 0], [48, 24], "hours")
    assert any("row 3 is on the day of its start" in note for note in data.notes)


def test_two_digit_years_cross_the_century(read):
    data = read("installed,failed\n12/31/99,01/02/00\n")
    assert list(data.time) == [2]
    assert "Read the two-digit years in 'failed' as lying within 1969 to 2068." in data.notes


def test_a_fleet_with_no_failures(read):
    assert ages(read("installed,failure date\n2024-02-02,\n", as_of="2024-12-31")) == ([333], [0])


def test_dates_beside_a_duration(read):
    content = "installed,failed on,hours\n2024-01-15,2024-03-01,700\n2024-02-02,,950\n"
    with pytest.raises(
        lz.DataError, match="A blank in 'failed on' is a unit that is still running"
    ):
        read(content)
    assert ages(read(content, time="hours", failure_date="failed on")) == ([700, 950], [1, 0])
    assert ages(read(content, ignore="hours", as_of="2024-12-31")) == EXPECTED
    assert list(read(content.replace(",,", ",2024-05-05,")).time) == [700, 950]


def test_dates_that_a_spreadsheet_half_converted(read):
    with pytest.raises(lz.DataError, match="swapped day and month"):
        read("installed,failed\n2024-03-02,2025-01-20\n25/02/2024,2025-01-20\n")


def test_time_zones(read):
    # Berlin's clocks went forward in the night of 31 March 2024.
    noon = pd.to_datetime(["2024-03-30 12:00", "2024-03-31 12:00"]).tz_localize("Europe/Berlin")
    frame = pd.DataFrame({"installed": noon[:1], "failed": noon[1:].tz_convert("Asia/Tokyo")})
    assert list(lz.read(frame, unit="hours").time) == [23]
    text = "installed,failed\n2024-01-01T12:00+05:30,2024-01-01 12:00:00 -0100\n"
    assert list(read(text, unit="minutes").time) == [390]


@pytest.mark.parametrize("kind", ["datetime64[ns]", "datetime64[s]", "date32[pyarrow]", object])
def test_a_frame_of_dates(kind):
    cells = {
        "installed": [date(2024, 1, 15), date(2024, 2, 2)],
        "failure date": [date(2024, 3, 1), None],
    }
    frame = pd.DataFrame(cells).astype(kind)
    assert ages(lz.read(frame, as_of=pd.Timestamp("2024-12-31"))) == EXPECTED


def test_durations(read):
    frame = pd.DataFrame({"life": pd.to_timedelta([36, 6], unit="h"), "event": [1, 0]})
    assert ages(lz.read(frame)) == ages(read(frame.to_csv(index=False))) == ([1.5, 0.25], [1, 0])
    assert list(read("Time (h)\n36:15:00\n0:30:00+\n").time) == [36.25, 0.5]
    with pytest.raises(lz.DataError, match="hours and minutes, or minutes and seconds"):
        read("time\n36:15\n")
    with pytest.raises(lz.DataError, match="plain numbers beside dates or durations"):
        lz.read(frame.assign(entry=[3, np.nan]))
    assert list(lz.read(frame.assign(entry=[3, np.nan]), unit="hours").entry) == [3, 0]


def test_a_failure_is_never_dated_by_as_of(read):
    with pytest.raises(lz.DataError, match=r"row 3.*failed with no date of failure"):
        read("installed,status\n2024-01-15,S\n2024-02-02,F\n", as_of="2024-12-31")


def test_flags_under_a_name_like_a_dates(read):
    with pytest.raises(lz.DataError, match="'failed on test' could be one"):
        read("hours,failed on test\n5,yes\n7,no\n")
