import sys

import pytest

from lifezoo import cli


@pytest.fixture
def run(monkeypatch, capsys):
    """Run the command, and give its status, its output and its errors."""

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["lifezoo", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return stop.value.code, *capsys.readouterr()

    return call
