"""Every way of stating observations, and what is refused."""

import numpy as np
import pandas as pd
import pytest

import lifezoo as lz
from cases import MIXED

INF = np.inf


def rows(data):
    return list(zip(data.lower, data.upper, data.count, strict=True))


def test_times_and_events():
    data = lz.Lifetimes([3, 5, 9], event=[True, False, True], count=[1, 4, 2], entry=[0, 2, 0])
    assert rows(data) == [(3, 3, 1), (5, INF, 4), (9, 9, 2)]
    assert (len(data), data.n, data.failures) == (3, 7, 3)
    assert str(data) == "7 units: 3 failed, 4 right-censored; 4 entered late"


def test_a_mix_of_rows():
    data = lz.Lifetimes.from_intervals(**MIXED)
    assert data.tally() == {"exact": 8, "right": 8, "left": 1, "interval": 6}
    assert data.expanded().tally() == data.tally()
    assert len(data.expanded()) == 23
    pd.testing.assert_frame_equal(lz.read(data.to_frame()).to_frame(), data.to_frame())


def test_life_tests():
    assert rows(lz.Lifetimes.from_test([4, 1], n=5)) == [(4, 4, 1), (1, 1, 1), (4, INF, 3)]
    assert rows(lz.Lifetimes.from_test([1], n=5, stop=6)) == [(1, 1, 1), (6, INF, 4)]
    assert rows(lz.Lifetimes.from_test([], n=5, stop=6)) == [(6, INF, 5)]
    assert rows(lz.Lifetimes.from_test([1, 2], n=2)) == [(1, 1, 1), (2, 2, 1)]
    progressive = lz.Lifetimes.from_progressive([1, 2, 3], [2, 0, 1])
    assert rows(progressive) == [(1, 1, 1), (2, 2, 1), (3, 3, 1), (1, INF, 2), (3, INF, 1)]


def test_the_data_are_a_copy_and_cannot_be_changed():
    times = np.array([1.0, 2.0])
    data = lz.Lifetimes.from_intervals(times, times)
    times[0] = 9
    assert data.lower[0] == data.upper[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        data.upper[0] = 5


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: lz.Lifetimes([]), "empty"),
        (lambda: lz.Lifetimes([1, np.nan, None]), "row 2 .*missing.*1 more"),
        (lambda: lz.Lifetimes(pd.Series([1, pd.NA], dtype="Float64")), "row 2 .*missing"),
        (lambda: lz.Lifetimes(np.ma.array([1, 2], mask=[0, 1])), "row 2 .*missing"),
        (lambda: lz.Lifetimes([1, 2, -3]), r"row 3 .*negative \(-3\)"),
        (lambda: lz.Lifetimes([1, INF]), "row 2 .*infinite"),
        (lambda: lz.Lifetimes([1, "x"]), "row 2 .*'x'"),
        (lambda: lz.Lifetimes([[1, 1], [2, 0]]), "flat list"),
        (lambda: lz.Lifetimes([True, False]), "real numbers"),
        (lambda: lz.Lifetimes(pd.to_timedelta([1, 2], "h")), "dates or durations"),
        (lambda: lz.Lifetimes([1, 2], event=[1, 2]), "row 2 .*event is 2"),
        (lambda: lz.Lifetimes([1, 2], event=[1]), "2 rows, but 1 values of the event"),
        (lambda: lz.Lifetimes([1, 2], count=[1, 0.5]), "row 2 .*whole number"),
        (lambda: lz.Lifetimes([1, 2], count=[0, 0]), "Every count is zero"),
        (lambda: lz.Lifetimes([1], count=[1e30]), "limit"),
        (lambda: lz.Lifetimes([1, 2], entry=[0, 3]), "row 2 .*entry at 3"),
        (lambda: lz.Lifetimes.from_intervals([0], [2], entry=[2]), "entry at 2"),
        (lambda: lz.Lifetimes.from_intervals([3], [2]), "upper bound 2 is below"),
        (lambda: lz.Lifetimes.from_test([1, 2, 3], n=2), "more failures"),
        (lambda: lz.Lifetimes.from_test([1, 7], n=5, stop=6), "after the stop"),
        (lambda: lz.Lifetimes.from_test([], n=5), "needs `stop`"),
        (lambda: lz.Lifetimes.from_test([1], n=2.5), "whole number"),
        (lambda: lz.Lifetimes.from_progressive([2, 1], [0, 1]), "row 2 .*earlier"),
        (lambda: lz.Lifetimes.from_progressive([1, 2], [0, -1]), "number removed is -1"),
        (lambda: lz.fit(lz.Lifetimes([0, 0], [0, 0]), "weibull"), "nothing to fit"),
        (lambda: lz.fit("fans.csv", "weibull"), "lifezoo.read"),
        (lambda: lz.datasets.load("bearings"), "Did you mean 'ball_bearings'"),
    ],
)
def test_refusals(make, cause):
    with pytest.raises(lz.DataError, match=cause):
        make()


@pytest.mark.parametrize(
    ("name", "units", "failures", "source"),
    [
        ("air_conditioning", 30, 30, "Proschan"),
        ("ball_bearings", 23, 23, "Lieblein"),
        ("generator_fans", 70, 12, "Nelson"),
        ("software_failures", 16, 16, "Wood"),
    ],
)
def test_bundled_data(name, units, failures, source):
    data = lz.datasets.load(name)
    assert (data.n, data.failures) == (units, failures)
    assert source in data.notes[0]
