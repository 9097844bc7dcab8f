"""The native engine runs only where it can, and the portable one gives the same answers."""

import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import special, stats

import lifezoo as lz
from cases import MIXED, quietly
from lifezoo._engine import choice
from lifezoo._engine.native import kernel, nutpie_core, self_check, tables
from lifezoo._engine.newton_step import Quadratic

BEARINGS, FANS = map(lz.datasets.load, ("ball_bearings", "generator_fans"))
SHAPE = stats.gamma.fit(BEARINGS.time, floc=0)[0]


def on_both(monkeypatch, work):
    found = []
    for name in ("native", "portable"):
        monkeypatch.setenv("LIFEZOO_ENGINE", name)
        assert lz.engine() == name
        found.append(work())
    return found


@pytest.mark.parametrize("family", ["weibull", "lognormal", "gamma", "MOEED"])
def test_the_engines_agree_on_every_kind_of_row(monkeypatch, family):
    data = lz.Lifetimes.from_intervals(**MIXED)

    def answers():
        exact = quietly(data, family, method="quadrature", tolerance=1e-4)
        peak = quietly(data, family, method="mle").estimate(lz.life(0.1))
        return [peak, exact.estimate(lz.reliability(5)), *exact.interval(lz.life(0.1), kind="hpd")]

    np.testing.assert_allclose(*on_both(monkeypatch, answers), rtol=1e-7)


def test_the_engines_take_the_same_first_steps_of_a_chain(monkeypatch):
    """Rounding parts two chains in the end, so these are short."""

    def draws():
        fit = quietly(FANS, "weibull", seed=3, tune=20, draws=10, chains=2)
        return fit.idata.posterior["k"].to_numpy()

    np.testing.assert_allclose(*on_both(monkeypatch, draws), rtol=1e-6)


@pytest.mark.usefixtures("each_engine")
def test_newtons_step_reaches_a_peak_leaves_a_saddle_and_keeps_to_its_bounds():
    bend = np.array([[2e6, 30.0], [30.0, 1e-3]])
    hessian = np.array([-bend, [[-1, 0], [0, 4]], -np.eye(2), [[np.nan, 0], [0, -1]]])
    gradient = np.array([bend @ [1e-4, -5e-4], [1, 2], [3, 1], [1, 1]])
    upper = np.array([[9, 9], [9, 9], [0, 0.5], [9, 9]], float)
    model = Quadratic(0 * upper, gradient, hessian, -9 + 0 * upper, upper, np.array([[1.0, 5.0]]))
    np.testing.assert_allclose(model.moved[:, 0], [[1e-4, -5e-4], [1, 0.5], [0, 0.5], [0, 0]])
    np.testing.assert_allclose(model.gain, [gradient[0] @ [1e-4, -5e-4] / 2, 1, 0.5, 0])
    assert model.is_still.tolist() == [True, False, False, False]


@pytest.mark.usefixtures("each_engine")
@pytest.mark.parametrize("family", ["lognormal", "gamma"])
def test_errors_that_a_user_asks_of_scipy_do_not_stop_a_fit(family):
    def answers():
        fit = quietly(FANS, family, method="quadrature", tolerance=1e-3)
        return fit.estimate(lz.life(0.1)), str(fit.forecast(1000))

    with special.errstate(all="raise"):
        found = answers()
        assert special.geterr()["overflow"] == "raise"
    assert found == answers()


@pytest.fixture
def unchecked(monkeypatch):
    """The state of a new process."""
    monkeypatch.setenv("LIFEZOO_ENGINE", "")
    monkeypatch.setattr(choice, "_faults", [])
    forgetful = choice._check, nutpie_core.core
    for each in forgetful:
        each.cache_clear()
    yield
    for each in forgetful:
        each.cache_clear()


def refuse(*args):
    raise PermissionError("Operation not permitted")


def sum_wrongly(self, u, samples, constant, totals):
    totals[:] = 1.0


FAULTS = {
    "denies executable memory": {"llvmlite.binding.check_jit_execution": refuse},
    "not laid out": {"lifezoo._engine.native.self_check.WORD": 4},
    "nutpie": {"lifezoo._engine.native.nutpie_core._RELEASE": "0.1."},
    "wrong answer": {"lifezoo._engine.native.tables.Table.__call__": sum_wrongly},
    "failed a trial": {
        "platform.machine": lambda: "untried",
        "lifezoo._engine.native.self_check._TRIAL": "import os; os._exit(139)",
    },
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_failed_check_falls_back_with_one_notice(unchecked, monkeypatch, caplog, cause):
    for name, value in FAULTS[cause].items():
        monkeypatch.setattr(name, value)
    for _ in range(2):
        assert lz.fit(BEARINGS, "gamma", method="mle").estimate("k") == pytest.approx(SHAPE)
    assert lz.engine() == "portable"
    (notice,) = caplog.messages
    assert cause in notice
    monkeypatch.setenv("LIFEZOO_ENGINE", "native")
    with pytest.raises(lz.LifezooError, match=cause):
        lz.fit(BEARINGS, "gamma", method="mle")


def test_a_kernel_that_fails_after_the_check_falls_back_too(unchecked, monkeypatch, caplog):
    def fail(*args):
        raise kernel.NativeError("it cannot be compiled")

    assert lz.engine() == "native"
    monkeypatch.setattr(tables, "log_densities", fail)
    assert lz.fit(BEARINGS, "gamma", method="mle").estimate("k") == pytest.approx(SHAPE)
    assert (lz.engine(), len(caplog.messages)) == ("portable", 1)


def test_an_unknown_engine_is_refused(monkeypatch):
    monkeypatch.setenv("LIFEZOO_ENGINE", "protable")
    with pytest.raises(lz.LifezooError, match=r"LIFEZOO_ENGINE.*portable"):
        lz.engine()


@pytest.mark.slow
def test_an_untested_platform_that_passes_its_trial_runs_natively(unchecked, monkeypatch, caplog):
    monkeypatch.setattr(self_check, "_TESTED", set())
    monkeypatch.setattr(self_check, "recall", lambda key, make: make())
    assert (lz.engine(), caplog.messages) == ("native", [])


FIT = """
import lifezoo as lz
def fit():
    data = lz.datasets.load("ball_bearings")
    sampled = lz.fit(data, "weibull", seed=1, chains=2, draws=1500, tune=300)
    print(lz.engine(), lz.fit(data, "gamma", method="mle").estimate("k"), sampled.estimate("k"))
"""

IN_A_SMALL_THREAD = """
import threading
threading.stack_size(128 * 1024)
thread = threading.Thread(target=fit)
thread.start()
thread.join()
"""

DENYING_EXECUTABLE_MEMORY = """
import ctypes, sys
if ctypes.CDLL(None).prctl(65, 1, 0, 0, 0):  # PR_SET_MDWE, from Linux 6.3
    sys.exit(77)
"""


def in_a_process(script, **environment):
    environment = os.environ | {"LIFEZOO_ENGINE": "", **environment}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    if done.returncode == 77:
        pytest.skip("This system cannot deny executable memory.")
    assert done.returncode == 0, done.stderr.decode()
    engine, shape, sampled = done.stdout.split()
    assert float(shape) == pytest.approx(SHAPE)
    # The posterior's sd is 0.33, and its mean is within 0.06 of the likelihood's peak.
    assert float(sampled) == pytest.approx(stats.weibull_min.fit(BEARINGS.time, floc=0)[0], abs=0.1)
    return engine.decode(), done.stderr.decode().splitlines()


@pytest.mark.slow
def test_a_thread_with_a_small_stack_from_a_cold_and_a_warm_cache(tmp_path):
    for _ in range(2):
        assert in_a_process(FIT + IN_A_SMALL_THREAD, LIFEZOO_CACHE=str(tmp_path)) == ("native", [])


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="It needs Linux's prctl.")
def test_a_warm_cache_where_executable_memory_is_denied():
    assert in_a_process(FIT + "fit()") == ("native", [])
    engine, (notice,) = in_a_process(DENYING_EXECUTABLE_MEMORY + FIT + "fit()")
    assert engine == "portable"
    assert "denies executable memory" in notice
