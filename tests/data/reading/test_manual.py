"""Each layout in the manual prints what the manual shows."""

import re

import pytest

import lifezoo as lz
from cases import ROOT
from lifezoo._outputs.text import reading

EXAMPLES = re.findall(
    r"```csv\n(.*?)```\n\n```text\n\$ lifezoo fit (\S+)(.*?)\n(.*?)```",
    (ROOT / "docs/data.md").read_text("utf-8"),
    re.DOTALL,
)


@pytest.mark.parametrize(("content", "name", "flags", "shown"), EXAMPLES, ids=lambda x: x[:12])
def test_a_layout_in_the_manual(csv, content, name, flags, shown):
    options = {key.replace("-", "_"): value for key, value in re.findall(r"--(\S+) (\S+)", flags)}
    assert "\n".join(reading(name, lz.read(csv(content), **options))) == shown


def test_the_examples_are_found():
    assert len(EXAMPLES) >= 10
