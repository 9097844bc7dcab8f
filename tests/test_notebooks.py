"""The notebooks: as they are stored, and as they come out when executed again."""

import ast
import json
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import lifezoo as lz

FOLDER = Path(__file__).parents[1] / "notebooks"
each_notebook = pytest.mark.parametrize(
    "path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem
)
PUBLIC_MODULES = {"datasets", "losses", "models", "plots", "priors", "schemes", "tables"}


def code_cells(path):
    return [cell for cell in json.loads(path.read_bytes())["cells"] if cell["cell_type"] == "code"]


def outputs(path):
    return [output for cell in code_cells(path) for output in cell["outputs"]]


def text_of(output):
    forms = output.get("data", {})
    parts = [output.get("text", ""), *(forms[kind] for kind in forms if kind != "image/png")]
    return "".join(map("".join, parts))


def plots_and_warnings(path):
    """By cell. The text explains each, so one that comes or goes needs the text changed."""
    return [
        (
            sum("image/png" in output.get("data", {}) for output in cell["outputs"]),
            sum(text_of(output).count("LifezooWarning: ") for output in cell["outputs"]),
        )
        for cell in code_cells(path)
    ]


def check_reads_well(path):
    assert path.stat().st_size < 300_000
    notebook, cells = json.loads(path.read_bytes()), code_cells(path)
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1))
    assert set(notebook["metadata"]) == {"kernelspec", "language_info"}
    assert notebook["metadata"]["language_info"] == {"name": "python"}
    assert not any(cell["metadata"] for cell in notebook["cells"])
    assert sum(plots for plots, _ in plots_and_warnings(path)) >= 2
    for output in outputs(path):
        text = text_of(output)
        assert output["output_type"] != "error"
        assert set(output.get("data", {})) <= {"text/plain", "text/html", "image/png"}
        assert not re.search(r"(?<![\w<)])/\w[\w.-]*/\w|[A-Z]:\\|ipykernel|site-packages", text)
        assert not re.search(r"\.\.\.|[\r\x1b]| at 0x", text), "cut short, a bar, or an address"
        if output.get("name") == "stderr":
            assert all(line.startswith("LifezooWarning: ") for line in text.splitlines()), text


@each_notebook
def test_a_stored_notebook_is_small_whole_and_free_of_the_machine(path):
    check_reads_well(path)


@each_notebook
def test_a_notebook_uses_public_names_only(path):
    source = "\n".join("".join(cell["source"]) for cell in code_cells(path))
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_")
            if isinstance(node.value, ast.Name) and node.value.id == "lz":
                assert node.attr in lz.__all__
        elif isinstance(node, ast.Import):
            assert not any(each.name.startswith("lifezoo.") for each in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("lifezoo"):
            assert node.module.removeprefix("lifezoo.") in PUBLIC_MODULES
            assert not any(each.name.startswith("_") for each in node.names)


def test_the_index_lists_every_notebook_and_every_data_file():
    index = (FOLDER / "README.md").read_text("utf-8")
    stored = {path.name for path in [*FOLDER.glob("*.ipynb"), *FOLDER.glob("data/*")]}
    assert set(re.findall(r"\w+\.(?:ipynb|csv)", index)) == stored


def test_the_sixth_aircraft_is_the_bundled_one():
    hours = pd.read_csv(FOLDER / "data/aircraft.csv").query("aircraft == 6")["hours"]
    assert sorted(hours) == sorted(lz.datasets.load("air_conditioning").expanded().time)


def refresh(*arguments):
    command = [sys.executable, FOLDER / "refresh.py", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_an_unknown_notebook_is_refused():
    done = refresh("no_such")
    assert (done.returncode, "no notebook is named no_such" in done.stderr) == (2, True)


@pytest.mark.slow
@each_notebook
def test_a_notebook_executes(path, tmp_path):
    done = refresh(path.stem, "--into", tmp_path)
    assert done.returncode == 0, done.stderr
    check_reads_well(tmp_path / path.name)
    assert plots_and_warnings(tmp_path / path.name) == plots_and_warnings(path)
