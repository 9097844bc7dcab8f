"""Warnings among threads."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import lifezoo as lz
from lifezoo.common.errors import collected_warnings


def test_only_this_thread_is_collected_and_each_warning_once():
    here, there = lz.LifezooWarning("here", "Here."), lz.LifezooWarning("there", "There.")
    with pytest.warns(lz.LifezooWarning) as raised, collected_warnings() as collected:  # noqa: PT031
        here.emit()
        here.emit()
        with ThreadPoolExecutor(1) as pool:
            pool.submit(there.emit).result()
    assert collected == [here]
    assert [each.message for each in raised] == [there]


def test_fits_on_threads_never_touch_the_filters(monkeypatch):
    def work(seed):
        method = ("nuts", "quadrature")[seed % 2]
        return lz.fit(bearings, "weibull", method=method, seed=seed).estimate(lz.life(0.1))

    bearings, swaps = lz.datasets.load("ball_bearings"), []
    alone = [work(seed) for seed in range(2)]
    filters, enter = list(warnings.filters), warnings.catch_warnings.__enter__
    monkeypatch.setattr(
        warnings.catch_warnings, "__enter__", lambda self: swaps.append(self) or enter(self)
    )
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(4)))[:2] == alone
    assert not swaps
    assert warnings.filters == filters
