"""Simulated files for the whole command."""

import numpy as np
import pandas as pd

from benchmarks.cases import Floats

SHAPES = np.linspace(0.8, 3.5, 12)


def write_large(path: str) -> None:
    generator = np.random.default_rng(1)
    life, end = 100 * generator.weibull(1.5, 100_000), generator.uniform(50, 350, 100_000)
    _censored(life, end).to_csv(path, index=False)


def accelerated(rows: int) -> pd.DataFrame:
    """Weibull lives under a stress and from three suppliers, of which a third still run."""
    rng = np.random.default_rng(1)
    stress, supplier = rng.uniform(1, 3, rows).round(2), rng.integers(3, size=rows)
    life = 800 * np.exp(-0.8 * stress + 0.3 * supplier) * rng.weibull(1.5, rows)
    table = _censored(life, rng.uniform(100, 500, rows))
    return table.assign(stress=stress, supplier=np.array([*"ABC"])[supplier])


def many_terms(terms: int, rows: int, seed: int = 1) -> pd.DataFrame:
    """Weibull lives under many normal covariates, each with a slight effect."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(rows, terms)).round(3)
    life = 100 * np.exp(x @ rng.normal(0, 0.06, terms)) * rng.weibull(1.5, rows)
    return _censored(life, rng.uniform(50, 350, rows)).join(pd.DataFrame(x).add_prefix("x"))


def batches(groups: int) -> pd.DataFrame:
    """Groups of five Weibull lives, each with a normal effect on its log of life."""
    rng, batch = np.random.default_rng(1), np.repeat(range(groups), 5)
    life = 100 * rng.lognormal(0, 0.5, groups)[batch] * rng.weibull(1.5, len(batch))
    return _censored(life, rng.uniform(50, 350, len(batch))).assign(batch=batch)


def modes(rows: int) -> pd.DataFrame:
    """Twelve Weibull modes of different shapes."""
    rng = np.random.default_rng(1)
    lives = 100 * 12 ** (1 / SHAPES) * rng.weibull(SHAPES, (rows, 12))
    table = _censored(lives.min(axis=1), rng.uniform(50, 350, rows))
    return table.assign(
        mode=np.where(table["failed"], np.array([*"abcdefghijkl"])[lives.argmin(axis=1)], "")
    )


def _censored(life: Floats, end: Floats) -> pd.DataFrame:
    return pd.DataFrame({"hours": np.minimum(life, end), "failed": 1 * (life <= end)})
