"""nutpie's Rust core, which is private to it, without the package around it.

That package imports ArviZ, Matplotlib and Numba, which takes longer than sampling does.
"""

import sys
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from operator import attrgetter
from typing import Any

from lifezoo._engine.native.kernel import failing_as

_USED = attrgetter(
    *("ExpandFunc", "LogpFunc", "ProgressType.none", "PyMcModel", "PyNutsSettings.Diag"),
    *("PySampler.from_pymc", "PyStorage.arrow", "PyVariable.new_variables"),
)
_RELEASE = "0.16."
"""Another may call the log density with other arguments, and nothing would show it."""


@cache
def core() -> Any:
    """The module `nutpie._lib`. Raises `NativeError` if it is not as it is known."""
    name = "nutpie._lib"
    with failing_as("nutpie's core has changed"):
        if name not in sys.modules:
            package: Any = find_spec("nutpie")
            found: Any = PathFinder.find_spec(name, package.submodule_search_locations)
            module = module_from_spec(found)
            found.loader.exec_module(module)
            sys.modules[name] = module
        _USED(module := sys.modules[name])
        if not module.__version__.startswith(_RELEASE):
            raise ValueError(f"release {module.__version__}, not {_RELEASE}x")
    return module
