"""The censoring schemes, against the laws of order statistics and tests run unit by unit."""

import numpy as np
import pytest
from scipy import stats

import lifezoo as lz
from lifezoo.schemes import (
    AdaptiveProgressive,
    Complete,
    HybridI,
    HybridII,
    PeriodicInspection,
    ProgressiveHybrid,
    ProgressiveTypeII,
    RandomCensoring,
    TypeI,
    TypeII,
)

INF = np.inf
LIFE, PEER = lz.distribution("weibull", k=2, scale=10), stats.weibull_min(2, scale=10)
PLAN = (3, 0, 2, 0, 2)


def samples(scheme, count=1000):
    rng = np.random.default_rng(1)
    return [scheme.simulate(LIFE, rng) for _ in range(count)]


def run_by_hand(rng, ends, removed=(), threshold=INF):
    """Twelve units, until `ends(failures, time)`. Gives the failure times and the suspensions'."""
    alive, failures, suspensions = list(PEER.rvs(12, rng)), [], []
    while alive:
        if (end := ends(failures, min(alive))) is not None:
            return failures, suspensions + [end] * len(alive)
        failures.append(alive.pop(int(np.argmin(alive))))
        if removed and failures[-1] < threshold:
            for _ in range(removed[len(failures) - 1]):
                alive.pop(rng.integers(len(alive)))
                suspensions.append(failures[-1])
    return failures, suspensions


def first_of(r, stop):
    return lambda seen, coming: seen[-1] if len(seen) == r else stop if coming > stop else None


def last_of(r, stop):
    return lambda seen, coming: max(seen[-1], stop) if len(seen) >= r and coming > stop else None


@pytest.mark.parametrize(("scheme", "seen"), [(Complete(12), 12), (TypeII(12, 5), 5)])
def test_each_failure_is_a_beta_order_statistic(scheme, seen):
    times = np.array([data.time[data.event] for data in samples(scheme)])
    assert times.shape[1] == seen
    for i in (1, 3, seen):
        assert stats.kstest(PEER.cdf(times[:, i - 1]), stats.beta(i, 13 - i).cdf).pvalue > 1e-3


def test_the_total_hazard_of_a_progressive_test_is_a_gamma():
    totals = [data.count @ -PEER.logsf(data.time) for data in samples(ProgressiveTypeII(12, PLAN))]
    assert stats.kstest(totals, stats.gamma(5).cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("scheme", "by_hand"),
    [
        (TypeI(12, 7), (first_of(12, 7),)),
        (HybridI(12, 5, 7), (first_of(5, 7),)),
        (HybridII(12, 5, 7), (last_of(5, 7),)),
        (ProgressiveTypeII(12, PLAN), (first_of(5, INF), PLAN)),
        (ProgressiveHybrid(12, PLAN, 8), (first_of(5, 8), PLAN)),
        (AdaptiveProgressive(12, PLAN, 4), (first_of(5, INF), PLAN, 4)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_scheme_is_the_test_run_unit_by_unit(scheme, by_hand):
    rng = np.random.default_rng(2)
    runs = [run_by_hand(rng, *by_hand) for _ in range(1000)]
    for failures, suspensions in runs[:100]:
        units = scheme.describe(failures).expanded()
        assert list(units.time[units.event]) == failures
        assert sorted(units.time[~units.event]) == sorted(suspensions)
    expected = np.array([(len(f), max(f + s), sum(f + s)) for f, s in runs])
    found = np.array([(d.failures, d.time.max(), d.count @ d.time) for d in samples(scheme)])
    assert stats.ks_2samp(found, expected, method="asymp").pvalue.min() > 1e-3


def test_random_censoring_at_a_proportional_hazard():
    data = RandomCensoring(20_000, lz.distribution("rayleigh", scale=20)).simulate(LIFE, 1)
    assert stats.binomtest(data.failures, data.n, 0.8).pvalue > 1e-3
    assert stats.kstest(data.time, stats.weibull_min(2, scale=80**0.5).cdf).pvalue > 1e-3


def test_inspections_are_multinomial():
    data = PeriodicInspection(20_000, [4, 8, 12]).simulate(LIFE, 1)
    assert (list(data.lower), list(data.upper)) == ([0, 4, 8, 12], [4, 8, 12, INF])
    assert stats.chisquare(data.count, 20_000 * np.diff(PEER.cdf([0, 4, 8, 12, INF]))).pvalue > 1e-3


def test_a_seed_repeats_a_sample_and_a_test_may_see_no_failure():
    first, second = (TypeII(n=15, r=12).simulate(LIFE, seed=3) for _ in range(2))
    assert first.to_frame().equals(second.to_frame())
    assert str(TypeI(15, 1e-6).simulate(LIFE, 1)) == "15 units: 0 failed, 15 right-censored"


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Complete(0), "n must be a whole number"),
        (lambda: Complete(10**12), "limited to"),
        (lambda: TypeII(5, 6), "more than its 5 units"),
        (lambda: HybridI(5, 2, -1), "stop must be a positive time"),
        (lambda: ProgressiveTypeII(12, [3, 0, 2]), "make 8 units"),
        (lambda: ProgressiveTypeII(3, [1.5, -0.5]), "whole number"),
        (lambda: AdaptiveProgressive(12, PLAN, np.nan), "threshold must be a number"),
        (lambda: PeriodicInspection(5, [4, 4]), "ascending"),
        (lambda: RandomCensoring(5, 0.3), "takes one distribution"),
        (lambda: Complete(2).simulate(lz.distribution("exponential", lam=[1, 2])), "takes one"),
        (lambda: TypeI(5, 7).describe([3, 8]), "ends before the failure at 8"),
        (lambda: TypeII(5, 3).describe([3, 8]), "until 3 units fail, not 2"),
        (lambda: HybridII(5, 1, 7).describe([3, 8]), "ends before the failure at 8"),
        (lambda: TypeII(5, 2).describe([3, np.nan]), "row 2.*missing"),
        (lambda: PeriodicInspection(5, [4, 8]).describe([3, 3]), "6 failures among 5"),
        (lambda: RandomCensoring(5, LIFE).describe([1, 2], [1, 0]), "has 5 units"),
    ],
)
def test_a_mistake_is_named(call, cause):
    with pytest.raises(lz.LifezooError, match=cause):
        call()
