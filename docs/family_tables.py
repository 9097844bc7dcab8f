"""Write the tables of families.md from the registry. Run it after a change to the zoo."""

from collections.abc import Iterable
from itertools import product
from pathlib import Path

import numpy as np

import lifezoo as lz
from lifezoo.common.arrays import Floats

PAGE = Path(__file__).with_name("families.md")
PEERS = ("SciPy", "PyMC")

_SHAPES = {"": "constant", "+": "rising", "-": "falling", "-+": "bathtub", "+-": "hump"}
_GRID = np.log([0.25, 0.4, 0.5, 0.6, 0.8, 1, 1.5, 2.5, 4])
"""Each parameter's values, on the real line."""

_TIMES = np.exp(np.sinh(np.linspace(-7.2, 7.2, 1441)))
_ROUNDING = 1e-8
"""A smaller change in the log hazard is no change. The log hazard is tested to 1e-10."""


def turns(distribution: lz.Distribution) -> tuple[str, Floats]:
    """The hazard's rises and falls, as in "-+", and the times at which each begins and ends."""
    log_H = distribution.log_cumulative_hazard(_TIMES)
    t = _TIMES[(log_H > -575) & (log_H < 69)]
    log_hazard = distribution.log_hazard(t)
    if not np.isfinite(log_hazard).all():
        raise ValueError(f"The log hazard of {distribution!r} is not finite.")
    steps = np.diff(log_hazard)
    moving = np.flatnonzero(np.abs(steps) > _ROUNDING)
    starts = moving[np.diff(np.sign(steps[moving]), prepend=0) != 0]
    return "".join("+" if steps[i] > 0 else "-" for i in starts), t[np.r_[starts, -1]]


def hazard_shapes(family: lz.Family) -> dict[str, lz.Distribution]:
    """Each shape that the hazard takes on the grid, with a member of the family that has it."""
    axes = [parameter.support.from_real(_GRID) for parameter in family.parameters.values()]
    found = {}
    for values in product(*axes):
        member = lz.distribution(family, **dict(zip(family.parameters, values, strict=True)))
        found.setdefault(turns(member)[0], member)
    return {shape: found[shape] for shape in sorted(found, key=lambda shape: (len(shape), shape))}


def _in_words(shape: str) -> str:
    return _SHAPES.get(shape) or "–".join(_SHAPES[sign] for sign in shape)


def _table(header: list[str], rows: Iterable[list[str]]) -> str:
    lines = [f"| {' | '.join(row)} |\n" for row in (header, *rows)]
    return "".join([lines[0], "|---" * len(header) + "|\n", *lines[1:]])


def _zoo_row(family: lz.Family) -> list[str]:
    return [
        f"`{family.name}`",
        ", ".join(family.aliases),
        ", ".join(
            f"`{name}`" + f" ({each.role})" * (each.role != name)
            for name, each in family.parameters.items()
        ),
        family.definition,
        ", ".join(map(_in_words, hazard_shapes(family))),
    ]


def _peers_row(family: lz.Family) -> list[str]:
    calls = (family.elsewhere.get(peer) for peer in PEERS)
    return [f"`{family.name}`", *(f"`{call}`" if call else "" for call in calls)]


def updated(page: str) -> str:
    """The page, with each marked table made afresh."""
    zoo = [lz.family(name) for name in lz.families()]
    tables = {
        "zoo": _table(
            ["Family", "Also called", "Parameters", "Definition", "Hazard"], map(_zoo_row, zoo)
        ),
        "peers": _table(
            ["Family", "`scipy.stats`", "`pymc`"],
            (_peers_row(family) for family in zoo if family.elsewhere.keys() & PEERS),
        ),
        "papers": _table(
            ["Family", "Paper", "In its symbols"],
            (
                [f"`{family.name}`", paper, symbols]
                for family in zoo
                for paper, symbols in family.elsewhere.items()
                if paper not in PEERS
            ),
        ),
    }
    for name, table in tables.items():
        start = f"<!-- table: {name} -->"
        before, rest = page.split(start)
        page = f"{before}{start}\n\n{table}\n{rest[rest.index('<!-- end -->') :]}"
    return page


if __name__ == "__main__":
    PAGE.write_text(updated(PAGE.read_text("utf-8")), "utf-8")
