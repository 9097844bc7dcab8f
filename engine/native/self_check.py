"""All that the machine code assumes, tried before any of it is trusted with a user's data."""

import ctypes
import math
import os
import platform
import subprocess
import sys
from importlib.metadata import version

import numpy as np
import pytensor.scalar as ps

from lifezoo._engine.cache import recall
from lifezoo._engine.formula import SOURCE, Formula
from lifezoo._engine.native.kernel import NativeError, failing_as, toolchain
from lifezoo._engine.native.nutpie_core import core
from lifezoo._engine.native.primitives import WORD
from lifezoo._engine.native.tables import Table
from lifezoo._engine.native.ufunc_loops import Ufunc
from lifezoo._engine.summand import Axis, Summand

_TESTED = {("linux", "x86_64")}
"""Elsewhere a fault could be a crash, so a process of its own meets it first."""

_TRIAL = """
import os, warnings, lifezoo as lz
warnings.simplefilter("ignore")
def b10(engine, method):
    os.environ["LIFEZOO_ENGINE"] = engine
    fit = lz.fit(lz.datasets.load("generator_fans"), "gamma", method=method, seed=1)
    return fit.interval(lz.life(0.1), 0.5, "upper")[1]
known = b10("portable", "quadrature")
assert abs(b10("native", "quadrature") / known - 1) < 1e-5
assert abs(b10("native", "nuts") / known - 1) < 0.05
"""
"""It runs every kernel, and the sampler."""

_ON_TRIAL = "LIFEZOO_ON_TRIAL"


def run() -> None:
    """Raise `NativeError`, with the cause, unless every check passes."""
    with failing_as("it cannot be set up"):
        import llvmlite.binding as llvm

        try:
            llvm.check_jit_execution()
        except OSError:
            raise NativeError("this system denies executable memory") from None
        if not _has_known_layouts():
            raise NativeError("Python's or NumPy's objects are not laid out as it expects")
        core()
        if (sys.platform, platform.machine()) not in _TESTED and _ON_TRIAL not in os.environ:
            recall(("trial", SOURCE, toolchain(), version("scipy"), version("nutpie")), _trial)
        if not _gives_known_answer():
            raise NativeError("it gives a wrong answer to a known sum")


def _has_known_layouts() -> bool:
    """Each address is followed only once it is known to be the right one."""
    if sys.implementation.name != "cpython" or ctypes.sizeof(ctypes.c_void_p) != WORD:
        return False
    array, word = np.zeros((2, 3)), ctypes.c_int64.from_address
    pair, fields = (None, array), id(array) + object.__basicsize__
    return (
        word(id(pair) + tuple.__basicsize__ + WORD).value == id(array)
        and word(fields).value == array.ctypes.data
        and ctypes.c_int.from_address(fields + WORD).value == array.ndim
        and [word(word(fields + 2 * WORD).value + i * WORD).value for i in (0, 1)] == [2, 3]
        and all(Ufunc.from_address(id(each)).describes(each) for each in (np.exp, np.logaddexp))
    )


def _gives_known_answer() -> bool:
    """A sum over more than one run of lanes, through a loop of NumPy's and one of SciPy's."""
    formula = Formula(2, [(ps.mul, (0, 1)), (ps.exp, (2,)), (ps.gammaln, (3,))], [4])
    summand = Summand(formula, [np.log(np.arange(1, 12)), Axis(0)], np.full(11, 0.5))
    total = np.empty((1, 1))
    Table([(summand, formula, [0])])(np.ones((1, 1)), np.zeros(0, np.int64), 1.0, total)
    return math.isclose(total.item(), 1 + math.log(math.prod(map(math.factorial, range(11)))) / 2)


def _trial() -> bytes:
    """Only a pass is kept, as a failure may have a passing cause."""
    if getattr(sys, "frozen", False):
        raise NativeError("it is untested on this platform, and a frozen program cannot try it")
    environment = os.environ | {_ON_TRIAL: "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-P", "-c", _TRIAL]
    if subprocess.run(command, env=environment, capture_output=True, timeout=600).returncode:
        raise NativeError("it failed a trial on this platform")
    return b"passed"
