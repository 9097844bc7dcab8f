"""Built-up lives, and their likelihoods in SciPy. Nothing here is computed by lifezoo."""

import numpy as np
from scipy import optimize, special, stats

import lifezoo as lz

END = 130.0
PUMP = lz.competing({"seal": "weibull", "wear": "lognormal"})


def weibull(k, scale, threshold=0.0):
    return stats.weibull_min(k, threshold, scale)


def _cure(t, fraction, k, scale):
    return fraction * weibull(k, scale).pdf(t), 1 - fraction * weibull(k, scale).cdf(t)


def _threshold(t, threshold, k, scale):
    return weibull(k, scale, threshold).pdf(t), weibull(k, scale, threshold).sf(t)


def _mixture(t, weight, *shapes):
    first, second = weibull(*shapes[:2]), weibull(*shapes[2:])
    return (
        weight * first.pdf(t) + (1 - weight) * second.pdf(t),
        weight * first.sf(t) + (1 - weight) * second.sf(t),
    )


def pump_modes(k, scale, mu, sigma):
    return {"seal": weibull(k, scale), "wear": stats.lognorm(sigma, scale=np.exp(mu))}


KINDS = {
    "cure": ("cured_weibull", {"fraction": 0.4, "k": 1.5, "scale": 30}),
    "threshold": ("weibull_3p", {"threshold": 40, "k": 1.8, "scale": 50}),
    "mixture": (
        "mixture_weibull_weibull",
        {"weight": 0.3, "k_1": 1.5, "scale_1": 10, "k_2": 4, "scale_2": 100},
    ),
    "modes": (PUMP, {"seal_k": 0.8, "seal_scale": 120, "wear_mu": 4.3, "wear_sigma": 0.4}),
}


def lives(kind, values, n, generator):
    """The times, and any modes, of which a sixth are masked."""
    first, *rest = values
    if kind == "modes":
        seal, wear = (own.rvs(n, generator) for own in pump_modes(*values).values())
        modes = np.where(seal < wear, "seal", "wear")
        return np.minimum(seal, wear), np.where(generator.random(n) < 1 / 6, None, modes)
    life = rest[1] * generator.weibull(rest[0], n)
    if kind == "threshold":
        return first + life, None
    other = np.inf if kind == "cure" else rest[3] * generator.weibull(rest[2], n)
    return np.where(generator.random(n) < first, life, other), None


def sample(kind, n=120, seed=1, values=None, stretch=1.0, **more):
    """A test that stops at `END`. `stretch` multiplies each unit's times."""
    t, modes = lives(kind, values or [*KINDS[kind][1].values()], n, np.random.default_rng(seed))
    modes = None if modes is None else np.where(t < END, modes, None)
    return lz.Lifetimes(stretch * np.minimum(t, END), t < END, mode=modes, **more)


def log_likelihood(kind, data, values, stretch=1.0):
    t = data.time / stretch
    if kind == "modes":
        seal, wear = pump_modes(*values).values()
        density = (data.mode != "wear") * seal.pdf(t) * wear.sf(t)
        density, survival = (
            density + (data.mode != "seal") * wear.pdf(t) * seal.sf(t),
            seal.sf(t) * wear.sf(t),
        )
    else:
        own = {"cure": _cure, "threshold": _threshold, "mixture": _mixture}[kind]
        density, survival = own(t, *values)
    with np.errstate(divide="ignore"):
        return (data.count * np.log(np.where(data.event, density / stretch, survival))).sum(axis=-1)


def maximum(function, start):
    """By Nelder and Mead, in the logs."""
    found = optimize.minimize(
        lambda logs: -np.nan_to_num(function(np.exp(logs)), nan=-1e9, neginf=-1e9),
        np.log(start),
        method="Nelder-Mead",
        options={"xatol": 1e-7, "fatol": 1e-9, "maxfev": 5000},
    )
    return np.exp(found.x), -found.fun


def grid_means(log_posterior, axes):
    """The means of the parameters on an even grid."""
    points = np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, len(axes))
    return special.softmax(log_posterior(points.T[..., None])) @ points
