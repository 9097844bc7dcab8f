"""Progress bars for long work: on standard error, only on a terminal, and gone when it ends."""

import sys
import threading
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from functools import wraps
from typing import Any, cast

_PATIENCE = 1.0
"""The seconds after which a call that is usually quick gets a bar."""

_LOCK = threading.RLock()
_shown: list[Any] = []
"""The one display, while there is one. Work within work adds a line to it."""

_waiting = threading.Lock()
"""Held by the outermost of the calls that may be slow."""


@contextmanager
def task(description: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """Show a bar, and give the function that says how much of `total` is done."""
    if not on_terminal():
        yield lambda done: None
        return
    with _LOCK:
        if not _shown:
            _shown.append(_display())
            _shown[0].start()
        display = _shown[0]
        line = display.add_task(description, total=total)
    try:
        yield lambda done: display.update(line, completed=done)
    finally:
        with _LOCK:
            display.remove_task(line)
            if not display.tasks:
                _shown.pop().stop()


def may_be_slow[F: Callable[..., Any]](description: str) -> Callable[[F], F]:
    """Give a function a bar, in the calls that outlast a second."""

    def decorate(function: F) -> F:
        @wraps(function)
        def watched(*arguments: Any, **options: Any) -> Any:
            if not (on_terminal() and _waiting.acquire(blocking=False)):
                return function(*arguments, **options)
            with ExitStack() as stack:
                stack.callback(_waiting.release)
                timer = threading.Timer(_PATIENCE, lambda: stack.enter_context(task(description)))
                timer.daemon = True
                timer.start()
                try:
                    return function(*arguments, **options)
                finally:
                    timer.cancel()
                    timer.join()

        return cast(F, watched)

    return decorate


def track[T](items: Collection[T], description: str) -> Iterator[T]:
    """The items, with a bar that counts them."""
    with task(description, len(items)) as reached:
        for done, item in enumerate(items, 1):
            yield item
            reached(done)


def on_terminal() -> bool:
    """Whether bars are shown."""
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # there is no standard error, or it is closed
        return False


def _display() -> Any:
    from rich import console, progress

    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=console.Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
