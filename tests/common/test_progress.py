"""A call that is usually quick gets a bar only once it has been slow."""

import io
import sys
import time

import pytest

from lifezoo.common import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(("patience", "is_shown"), [(0.0, True), (60.0, False)])
def test_a_bar_appears_with_the_wait_and_goes(monkeypatch, patience, is_shown):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setattr(progress, "_PATIENCE", patience)

    @progress.may_be_slow("Pondering")
    def work():
        with progress.task("A part"):
            time.sleep(0.3)
        time.sleep(0.3)
        raise KeyError

    with pytest.raises(KeyError):
        work()
    assert ("Pondering" in terminal.getvalue()) == is_shown
    assert not progress._shown
