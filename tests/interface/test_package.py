"""The package as a whole: its imports, its launcher and its documentation's examples."""

import ast
import re
import shutil
import subprocess
import sys
from collections import Counter
from itertools import accumulate
from pathlib import Path

import grimp
import pytest

import lifezoo as lz
from cases import ROOT

SOURCE = ("common", "data", "engine", "inference", "interface", "models")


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


def test_no_folder_has_over_16_modules():
    paths = [path for top in SOURCE for path in (ROOT / top).rglob("*.py")]
    sizes = Counter(path.parent for path in paths if path.stem != "__init__")
    assert 1 < max(sizes.values()) <= 16


def test_no_circle_of_imports_has_over_three_modules():
    graph = grimp.build_graph("lifezoo", cache_dir=None)
    reach = {module: graph.find_upstream_modules(module) for module in graph.modules}
    circles = [{own, *(m for m in reach[own] if own in reach[m])} for own in reach]
    assert len(circles) > 100
    assert [circle for circle in circles if len(circle) > 3] == []


def imports_of(path):
    """The modules that a file imports as it loads, and those that its functions import."""

    def named(nodes):
        for node in nodes:
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)

    tree = ast.parse(path.read_text())
    functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
    return set(named(tree.body)), {name for each in functions for name in named(ast.walk(each))}


def test_an_import_in_a_function_defers_a_slow_library():
    slow = ("arviz", "distributed", "joblib", "llvmlite", "matplotlib", "numba", "numpy", "nutpie")
    slow += ("openpyxl", "pymc", "pytensor.link", "rich", "scipy.stats", "xarray", "pytensor")
    slow += (
        "arviz_stats",
        "matplotlib.pyplot",
        "pandas",
        "pyarrow.parquet",
        "formulaic",
        "arviz_base",
    )
    home = Path(lz.__file__).parent
    files = {
        ".".join(path.relative_to(home.parent).with_suffix("").parts): imports_of(path)
        for path in home.rglob("*.py")
    }

    def loads(name):
        """A name's module is loaded, and so is each package around it."""
        seen, waiting = set(), [name]
        while waiting:
            for part in accumulate(waiting.pop().split("."), "{}.{}".format):
                if part not in seen:
                    seen.add(part)
                    waiting += files.get(part, files.get(f"{part}.__init__", [[]]))[0]
        return seen.intersection(slow)

    deferred = [(module, name) for module, (_, later) in files.items() for name in later]
    assert len(deferred) > 20
    assert [(module, name) for module, name in deferred if loads(name) <= loads(module)] == []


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
    source = "".join(p.read_text("utf-8") for top in SOURCE for p in (ROOT / top).rglob("*.py"))
    codes = re.findall(r'(?:LifezooWarning\(|warn\(|doubt\(|code = |faults\[)\s*"(\w+)"', source)
    page = (ROOT / "docs/warnings.md").read_text("utf-8")
    assert len(codes) > 10
    assert [code for code in codes if f"`{code}`" not in page] == []


def test_every_link_in_the_manual_leads_somewhere():
    def anchors(page):
        titles = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}

    links = [
        (page.parent / name if name else page, anchor)
        for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("notebooks/*.md")]
        for name, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text("utf-8"))
    ]
    assert len(links) > 100
    assert [(p, a) for p, a in links if not p.exists() or (a and a not in anchors(p))] == []
