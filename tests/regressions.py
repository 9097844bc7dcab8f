"""Simulated regressions, and their log-likelihood written out with SciPy alone."""

import numpy as np
import pandas as pd

import lifezoo as lz


def arrhenius(celsius):
    return 1 / (8.617333262e-5 * (np.asarray(celsius) + 273.15))


def three_levels(seed, spread=lambda generator, n: generator.weibull(2, n)):
    """65 units at 80, 110 and 140 °C for 5,000 hours, with 0.6 eV and a scale of 600 at 140 °C."""
    celsius = np.repeat([80, 110, 140], [30, 20, 15])
    life = 600 * np.exp(0.6 * (arrhenius(celsius) - arrhenius(140)))
    life *= spread(np.random.default_rng(seed), 65)
    return lz.Lifetimes(np.minimum(life, 5000), life < 5000, covariates={"celsius": celsius})


def mixed(seed=0, n=150):
    """With every kind of censoring, counts and late entry; a number x, and a factor s."""
    generator = np.random.default_rng(seed)
    x, s = generator.normal(3, 1, n), generator.choice(["a", "b", "c"], n)
    life = 30 * np.exp(0.4 * x + 0.5 * (s == "b")) * generator.weibull(1.8, n)
    kind = np.arange(n) % 5
    lower = np.select([kind == 1, kind == 2, kind == 3], [0.7 * life, 0, 0.8 * life], life)
    upper = np.select([kind == 1, kind == 2, kind == 3], [np.inf, 1.5 * life, 1.3 * life], life)
    entry, frame = np.where(kind == 4, 0.2 * life, 0), pd.DataFrame({"x": x, "s": s})
    return lz.Lifetimes.from_intervals(lower, upper, generator.integers(1, 4, n), entry, frame)


def in_groups(seed, groups, size, sd):
    generator, n = np.random.default_rng(seed), groups * size
    group, x = np.repeat(np.arange(groups), size), generator.normal(size=n)
    life = 100 * np.exp(0.5 * x + sd * generator.normal(size=groups)[group])
    life *= generator.weibull(2, n)
    stop = np.quantile(life, 0.8)
    return lz.Lifetimes(np.minimum(life, stop), life <= stop, covariates={"x": x, "lot": group})


def with_effect(baseline, effect, kind):
    """The survival and the density of a SciPy distribution, under an effect."""
    r = np.exp(effect)
    if kind == "time":
        return lambda t: baseline.sf(t / r), lambda t: baseline.pdf(t / r) / r
    if kind == "hazard":
        return (
            lambda t: baseline.sf(t) ** r,
            lambda t: r * baseline.sf(t) ** (r - 1) * baseline.pdf(t),
        )

    def spread(t):
        return baseline.sf(t) + r * baseline.cdf(t)

    return lambda t: baseline.sf(t) / spread(t), lambda t: r * baseline.pdf(t) / spread(t) ** 2


def log_likelihood(data, sf, pdf):
    with np.errstate(all="ignore"):
        within = sf(data.lower) - np.where(data.event, sf(data.time), 0)
        chance = np.where(data.lower == data.upper, pdf(data.lower), within) / sf(data.entry)
        return float(data.count @ np.log(chance))
