"""The package as a whole: its imports, its launcher and its documentation's examples."""

import ast
import re
import shutil
import subprocess
import sys

import pytest

from cases import ROOT


@pytest.mark.parametrize(
    "work",
    [
        "import lifezoo.cli",
        "lz.distribution('weibull', k=2, scale=1).mean()",
        "lz.fit([1, 2, 4, 9], 'weibull', method='mle').summary()",
        "lz.plots.survival(lz.fit([1, 2, 4, 9], 'weibull', method='quadrature'))",
        "lz.fit([1, 2, 4, 9], 'weibull').summary(); assert 'arviz' not in sys.modules",
    ],
)
def test_pymc_is_imported_only_when_needed(work):
    script = f"import sys, lifezoo as lz; {work}; print('pymc' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"


@pytest.mark.parametrize(
    ("layer", "allowed"),
    [
        ("data", {"data"}),
        ("models", {"models", "data"}),
        ("inference", {"inference", "models", "data"}),
    ],
)
def test_imports_run_one_way(layer, allowed):
    nodes = [
        n for path in (ROOT / layer).rglob("*.py") for n in ast.walk(ast.parse(path.read_bytes()))
    ]
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    assert {m.partition(".")[2].partition(".")[0] for m in modules if "lifezoo" in m} == allowed


def test_without_a_suitable_python_the_launcher_says_what_to_install(tmp_path):
    shutil.copy(ROOT / "run", tmp_path)
    (tmp_path / "bin").mkdir()
    for tool in ("dirname", "cat"):
        (tmp_path / "bin" / tool).symlink_to(shutil.which(tool))
    done = subprocess.run(
        [shutil.which("bash"), tmp_path / "run", "families"],
        env={"PATH": str(tmp_path / "bin"), "HOME": str(tmp_path)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 2
    assert "needs Python 3.12" in done.stderr


PAGES = [
    p
    for p in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if b"```python" in p.read_bytes()
]


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_in_the_manual_run(page, tmp_path):
    script = "\n".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, check=False
    )
    assert done.returncode == 0, done.stderr.decode()


def test_the_manual_lists_every_warning():
    source = "".join(p.read_text("utf-8") for p in ROOT.glob("[cdeim]*/**/*.py"))
    codes = re.findall(r'(?:LifezooWarning\(|_warn\(|doubt\(|code = |faults\[)\s*"(\w+)"', source)
    page = (ROOT / "docs/warnings.md").read_text("utf-8")
    assert len(codes) > 10
    assert [code for code in codes if f"`{code}`" not in page] == []
