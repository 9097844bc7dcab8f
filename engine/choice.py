"""Which engine runs: machine code, once it has passed its check, or else NumPy and SciPy."""

import logging
import os
from collections.abc import Callable
from functools import cache
from threading import RLock

from lifezoo._engine.native import self_check
from lifezoo._engine.native.kernel import NativeError
from lifezoo.common.errors import LifezooError, unknown

_VARIABLE, _ENGINES = "LIFEZOO_ENGINE", ("native", "portable")

_LOCK = RLock()
_faults: list[str] = []
"""Why this process gave up the native engine."""


def engine() -> str:
    """The engine that does the arithmetic. The two give the same answers, at different speeds.

    The native one is machine code. It checks itself first, and if it fails gives way, with one
    notice, to the portable one, which is NumPy and SciPy. The environment variable
    `LIFEZOO_ENGINE` forces either.

    Returns
    -------
    {"native", "portable"}

    Raises
    ------
    LifezooError
        If `LIFEZOO_ENGINE` names neither, or asks for a native engine that cannot run here.

    Examples
    --------
    >>> import lifezoo as lz
    >>> lz.engine() in ("native", "portable")
    True
    """
    asked = os.environ.get(_VARIABLE)
    if asked == "portable":
        return asked
    if asked and asked not in _ENGINES:
        raise LifezooError(unknown(f"engine in {_VARIABLE},", asked, _ENGINES))
    _check()
    if _faults and asked:
        raise LifezooError(f"The native engine cannot run here: {_faults[0]}. Unset {_VARIABLE}.")
    return "portable" if _faults else "native"


def either[**P, R](native: Callable[P, R], portable: Callable[P, R]) -> Callable[P, R]:
    """One function, from its form for each engine."""

    def run(*args: P.args, **kwargs: P.kwargs) -> R:
        while engine() == "native":
            try:
                return native(*args, **kwargs)
            except NativeError as fault:
                _give_up(fault)
        return portable(*args, **kwargs)

    return run


@cache
def _check() -> None:
    try:
        self_check.run()
    except NativeError as fault:
        _give_up(fault)


def _give_up(fault: NativeError) -> None:
    with _LOCK:
        _faults.append(str(fault))
        if len(_faults) == 1 and not os.environ.get(_VARIABLE):
            os.environ[_VARIABLE] = "portable"  # so that worker processes do not say it again
            logging.getLogger("lifezoo").warning(
                f"lifezoo's native engine cannot run here: {fault}. The portable engine gives the "
                f"same answers more slowly. Set {_VARIABLE}=portable to skip this notice."
            )
