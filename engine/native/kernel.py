"""Python functions that run as machine code.

Numba compiles each once, and the cache keeps the object code. Later processes load that with
llvmlite alone: Numba takes longer to import than most fits take, and its own cache has no checksum.

A kernel cannot allocate or raise, and checks no index. It may call `primitives`, and the helpers
of its own module and of this package, which are the sources that name its entry in the cache.
"""

import ctypes
import inspect
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifezoo._engine.cache import recall, source_digest
from lifezoo.common.errors import FILTERS_LOCK

type Vector = NDArray[np.float64]
type Matrix = NDArray[np.float64]
type Cube = NDArray[np.float64]
type Integers = NDArray[np.int64]
type Booleans = NDArray[np.bool_]

_KINDS: dict[Any, tuple[type, int]] = {
    int: (np.int64, 0),
    float: (np.float64, 0),
    Vector: (np.float64, 1),
    Matrix: (np.float64, 2),
    Cube: (np.float64, 3),
    Integers: (np.int64, 1),
    Booleans: (np.bool_, 1),
}
"""The element type and the number of axes for each annotation that an argument may have."""

ENTRY = "lifezoo_entry"
OPTIONS = {"error_model": "numpy", "fastmath": False, "_nrt": False}
HELPERS: list[Callable[..., Any]] = []

_PACKAGE = source_digest(*sorted(Path(__file__).parent.glob("*.py")))
_ENGINES: list[Any] = []
"""They own the memory that the code is in."""


class NativeError(Exception):
    """A reason why the native engine cannot run here. The portable one then takes over."""


@contextmanager
def failing_as(cause: str, kinds: tuple[type[Exception], ...] = (Exception,)) -> Iterator[None]:
    """Turn these kinds of error into a `NativeError`."""
    try:
        yield
    except NativeError:
        raise
    except kinds as error:
        detail = str(error).strip().partition("\n")[0]
        raise NativeError(f"{cause} ({type(error).__name__}: {detail})") from error


def helper[F: Callable[..., Any]](function: F) -> F:
    """Let kernels call a function."""
    HELPERS.append(function)
    return function


@cache
def numba_runs() -> bool:
    """If it does not, it is marked as absent, which the libraries that can do without it expect."""
    try:
        import numba  # noqa: F401
    except (ImportError, OSError):
        sys.modules["numba"] = None  # type: ignore[assignment]
        return False
    return True


def register_helpers() -> None:
    """Let any Numba code call the helpers. They never run under its fastmath."""
    for each in HELPERS:
        _register(each)


@cache
def _register(function: Callable[..., Any]) -> None:
    from numba.extending import register_jitable

    register_jitable(**OPTIONS)(function)


class Callback:
    """A function of integers and addresses, for other machine code to call."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = helper(function)
        self._source = source_digest(str(sys.modules[function.__module__].__file__))

    @cached_property
    def address(self) -> int:
        """Where its code is. Raises `NativeError` if that cannot be made."""
        # Numba swaps the filters, and LLVM too takes one thread at a time.
        with FILTERS_LOCK, failing_as(f"{self._function.__name__} cannot be compiled"):
            return _on_deep_stack(self._load)

    def _load(self) -> int:
        import llvmlite.binding as llvm

        key = (self._function.__qualname__, self._source, _PACKAGE, toolchain())
        code = recall(key, self.object_code)
        if not code:  # another release of Numba may leave calls to itself in the code
            return int(self._compiled.address)
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine())
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        _ENGINES.append(engine)
        return int(engine.get_function_address(ENTRY))

    def object_code(self) -> bytes:
        """Compiled afresh."""
        from lifezoo._engine.native.compiler import object_code

        return object_code(self._compiled)

    @cached_property
    def _compiled(self) -> Any:
        from lifezoo._engine.native.compiler import compile_callback

        return compile_callback(self._function)


class Kernel[**P](Callback):
    """A function of numbers and arrays, for Python to call. It writes its results into arrays."""

    def __init__(self, function: Callable[P, None]) -> None:
        super().__init__(function)
        arguments = inspect.signature(function).parameters.values()
        self._kinds = [_KINDS[argument.annotation] for argument in arguments]
        self._types, self._axes = map(list, zip(*self._kinds, strict=True))
        self._orders = "C" * len(self._kinds)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> None:
        arrays: Any = tuple(map(np.asarray, args, self._types, self._orders))  # type: ignore[arg-type]
        if [array.ndim for array in arrays] != self._axes:
            raise TypeError(f"{self._function.__name__} takes arrays with {self._axes} axes.")
        self._entry(arrays)

    @cached_property
    def _entry(self) -> Callable[[tuple[Any, ...]], None]:
        return ctypes.CFUNCTYPE(None, ctypes.py_object)(self.address)

    @cached_property
    def _compiled(self) -> Any:
        from lifezoo._engine.native.compiler import compile_kernel

        return compile_kernel(self._function, self._kinds)


def _on_deep_stack(work: Callable[[], int]) -> int:
    """The compilers recurse further than the stack of a user's own thread may allow."""
    if threading.current_thread() is threading.main_thread():
        return work()
    result = Future[int]()  # an executor would refuse work once the main thread has ended

    def run() -> None:
        try:
            result.set_result(work())
        except BaseException as error:
            result.set_exception(error)

    usual = threading.stack_size(16 * 2**20)
    try:
        threading.Thread(target=run).start()
    finally:
        threading.stack_size(usual)
    return result.result()


def machine() -> Any:
    """LLVM's description of this processor."""
    import llvmlite.binding as llvm

    triple, name, features = _processor()
    return llvm.Target.from_triple(triple).create_target_machine(name, features, opt=2, jit=True)


@cache
def _processor() -> tuple[str, str, str]:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


@cache
def toolchain() -> tuple[str, ...]:
    """All on which object code depends, beside its source."""
    return *_processor(), sys.version, np.__version__, version("numba"), version("llvmlite")
