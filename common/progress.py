"""Progress bars for long work: on standard error, only on a terminal, and gone when it ends."""

import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_shown: list[Any] = []
"""The one display, while there is one. Work within work adds a line to it."""


@contextmanager
def task(description: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """Show a bar, and give the function that says how much of `total` is done."""
    if not on_terminal():
        yield lambda done: None
        return
    with ExitStack() as stack:
        if not _shown:
            _shown.append(stack.enter_context(_display()))
            stack.callback(_shown.clear)
        display = _shown[0]
        line = display.add_task(description, total=total)
        stack.callback(display.remove_task, line)
        yield lambda done: display.update(line, completed=done)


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
