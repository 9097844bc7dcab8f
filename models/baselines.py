"""The baseline families. Each is its log cumulative hazard, as a function of log t."""

import numpy as np
from pytensor.scalar import arcsinh, exp, expm1, gammaln, log, log1p, sinh, softplus, sqrt, switch

from lifezoo._engine.formula import Scalar
from lifezoo._engine.special.incomplete_gamma import gamma_log_density, gamma_log_H
from lifezoo._engine.special.inverse_gaussian import (
    inverse_gaussian_log_density,
    inverse_gaussian_log_H,
)
from lifezoo._engine.special.logspace import (
    log_add,
    log_cdf,
    log_expm1,
    log_log1p,
    log_x_less_log1p,
    mirror,
    normal_log_H,
    normal_z,
)
from lifezoo.models.family import Family
from lifezoo.models.parameters import LOG_SCALE, RATE, SCALE, SHAPE, Parameter

exponential = Family(
    "exponential",
    "H = lam·t",
    {"lam": RATE},
    log_H=lambda log_t, lam: log(lam) + log_t,
    log_t=lambda log_H, lam: log_H - log(lam),
    elsewhere={"SciPy": "expon(scale=1/lam)", "PyMC": "Exponential(lam=lam)"},
)

weibull = Family(
    "weibull",
    "H = (t/scale)^k",
    {"k": SHAPE, "scale": SCALE},
    log_H=lambda log_t, k, scale: k * (log_t - log(scale)),
    log_t=lambda log_H, k, scale: log(scale) + log_H / k,
    elsewhere={"SciPy": "weibull_min(c=k, scale=scale)", "PyMC": "Weibull(alpha=k, beta=scale)"},
    symbols={"k": "β", "scale": "η"},
)

rayleigh = Family(
    "rayleigh",
    "H = (t/scale)²",
    {"scale": SCALE},
    log_H=lambda log_t, scale: 2 * (log_t - log(scale)),
    log_t=lambda log_H, scale: log(scale) + log_H / 2,
    elsewhere={"SciPy": "rayleigh(scale=scale/sqrt(2))", "PyMC": "Weibull(alpha=2, beta=scale)"},
)

gamma = Family(
    "gamma",
    "f ∝ t^(k−1)·exp(−lam·t)",
    {"k": SHAPE, "lam": RATE},
    log_H=lambda log_t, k, lam: gamma_log_H(log(lam) + log_t, k),
    log_density=lambda log_t, k, lam: gamma_log_density(log(lam) + log_t, k),
    mean=lambda k, lam: k / lam,
    log_H_by_length=lambda log_t, k, lam: gamma_log_H(log(lam) + log_t, k + 1),
    elsewhere={"SciPy": "gamma(a=k, scale=1/lam)", "PyMC": "Gamma(alpha=k, beta=lam)"},
)

lognormal = Family(
    "lognormal",
    "ln t is normal(mu, sigma)",
    {"mu": LOG_SCALE, "sigma": SHAPE},
    log_H=lambda log_t, mu, sigma: normal_log_H((log_t - mu) / sigma),
    log_t=lambda log_H, mu, sigma: mu + sigma * normal_z(log_H),
    elsewhere={"SciPy": "lognorm(s=sigma, scale=exp(mu))", "PyMC": "LogNormal(mu=mu, sigma=sigma)"},
)

loglogistic = Family(
    "loglogistic",
    "S = 1/(1 + (t/scale)^k)",
    {"k": SHAPE, "scale": SCALE},
    log_H=lambda log_t, k, scale: log_log1p(k * (log_t - log(scale))),
    log_t=lambda log_H, k, scale: log(scale) + log_expm1(log_H) / k,
    elsewhere={"SciPy": "fisk(c=k, scale=scale)"},
)


def _quadratic_root(log_H: Scalar, lam: Scalar, beta: Scalar) -> Scalar:
    """t = 2H / (lam·(1 + √(1 + 4·beta·H/lam²))), the form that does not cancel."""
    log_root = softplus(np.log(4) + log(beta) + log_H - 2 * log(lam)) / 2
    return np.log(2) + log_H - log(lam) - softplus(log_root)


linear_failure_rate = Family(
    "linear_failure_rate",
    "H = lam·t + beta·t²",
    {"lam": RATE, "beta": Parameter("rate per time", time_power=-2)},
    log_H=lambda log_t, lam, beta: log_add(log(lam) + log_t, log(beta) + 2 * log_t),
    log_t=_quadratic_root,
    aliases=("LFR",),
)

gompertz = Family(
    "gompertz",
    "h = lam·exp(growth·t)",
    {"lam": RATE, "growth": RATE},
    log_H=lambda log_t, lam, growth: log(lam) - log(growth) + log_expm1(log(growth) + log_t),
    log_t=lambda log_H, lam, growth: log_log1p(log_H + log(growth) - log(lam)) - log(growth),
    elsewhere={"SciPy": "gompertz(c=lam/growth, scale=1/growth)"},
)

lomax = Family(
    "lomax",
    "S = (1 + t/scale)^−k",
    {"k": SHAPE, "scale": SCALE},
    log_H=lambda log_t, k, scale: log(k) + log_log1p(log_t - log(scale)),
    log_t=lambda log_H, k, scale: log(scale) + log_expm1(log_H - log(k)),
    elsewhere={"SciPy": "lomax(c=k, scale=scale)"},
)

inverse_weibull = Family(
    "inverse_weibull",
    "F = exp(−(t/scale)^−k)",
    {"k": SHAPE, "scale": SCALE},
    log_H=lambda log_t, k, scale: mirror(-k * (log_t - log(scale))),
    log_t=lambda log_H, k, scale: log(scale) - mirror(log_H) / k,
    aliases=("frechet",),
    elsewhere={"SciPy": "invweibull(c=k, scale=scale)"},
)

inverse_gaussian = Family(
    "inverse_gaussian",
    "mean = scale, variance = scale²/k",
    {"k": SHAPE, "scale": SCALE},
    log_H=lambda log_t, k, scale: inverse_gaussian_log_H(log_t - log(scale), k),
    log_density=lambda log_t, k, scale: inverse_gaussian_log_density(log_t - log(scale), k),
    mean=lambda k, scale: scale,
    elsewhere={"SciPy": "invgauss(mu=1/k, scale=k*scale)", "PyMC": "Wald(mu=scale, lam=k*scale)"},
)

birnbaum_saunders = Family(
    "birnbaum_saunders",
    "(√(t/scale) − √(scale/t))/k is standard normal",
    {"k": SHAPE, "scale": SCALE},
    log_H=lambda log_t, k, scale: normal_log_H(2 * sinh((log_t - log(scale)) / 2) / k),
    log_t=lambda log_H, k, scale: log(scale) + 2 * arcsinh(k * normal_z(log_H) / 2),
    elsewhere={"SciPy": "fatiguelife(c=k, scale=scale)"},
)


def _lindley_log_H(log_t: Scalar, lam: Scalar) -> Scalar:
    """H = lam·w + (w − ln(1 + w)) with w = lam·t/(1 + lam): two positive terms."""
    log_w = log_t - softplus(-log(lam))
    return log_add(log(lam) + log_w, log_x_less_log1p(log_w))


lindley = Family(
    "lindley",
    "S = (1 + lam·t/(1 + lam))·exp(−lam·t)",
    {"lam": RATE},
    log_H=_lindley_log_H,
    mean=lambda lam: (lam + 2) / (lam + 1) / lam,
)

burr_xii = Family(
    "burr_xii",
    "S = (1 + (t/scale)^c)^−k",
    {"k": SHAPE, "c": SHAPE, "scale": SCALE},
    log_H=lambda log_t, k, c, scale: log(k) + log_log1p(c * (log_t - log(scale))),
    log_t=lambda log_H, k, c, scale: log(scale) + log_expm1(log_H - log(k)) / c,
    aliases=("burr12",),
    elsewhere={"SciPy": "burr12(c=c, d=k, scale=scale)"},
)

# The Weibull with about the generalized gamma's centre and spread in log t.
_like_generalized_gamma = Family(
    "like_generalized_gamma",
    "",
    {"k": SHAPE, "c": SHAPE, "scale": SCALE},
    log_H=lambda log_t, k, c, scale: (c * (log_t - log(scale)) - log1p(k)) * k / sqrt(1 + k),
    log_t=lambda log_H, k, c, scale: log(scale) + (log1p(k) + log_H * sqrt(1 + k) / k) / c,
)

generalized_gamma = Family(
    "generalized_gamma",
    "(t/scale)^c is gamma(k, 1)",
    {"k": SHAPE, "c": SHAPE, "scale": SCALE},
    log_H=lambda log_t, k, c, scale: gamma_log_H(c * (log_t - log(scale)), k),
    log_density=lambda log_t, k, c, scale: log(c) + gamma_log_density(c * (log_t - log(scale)), k),
    mean=lambda k, c, scale: exp(log(scale) + gammaln(k + 1 / c) - gammaln(k)),
    log_H_by_length=lambda log_t, k, c, scale: gamma_log_H(c * (log_t - log(scale)), k + 1 / c),
    stand_in=_like_generalized_gamma,
    elsewhere={"SciPy": "gengamma(a=k, c=c, scale=scale)"},
)

BASELINES = [
    value
    for name, value in dict(globals()).items()
    if isinstance(value, Family) and not name.startswith("_")
]


def _falling_log_t(log_H: Scalar, lam: Scalar, decay: Scalar) -> Scalar:
    log_share = log_H + log(decay) - log(lam)
    own = switch(log_share < 0.0, log_share, -1.0)
    return switch(log_share < 0.0, log_log1p(own - log(-expm1(own))) - log(decay), np.inf)


# Some of its units never fail, so it is not among the `BASELINES` that every comparison tries.
falling_gompertz = Family(
    "falling_gompertz",
    "h = lam·exp(−decay·t)",
    {"lam": RATE, "decay": RATE},
    log_H=lambda log_t, lam, decay: log(lam) - log(decay) + log_cdf(log(decay) + log_t),
    log_t=_falling_log_t,
    log_intensity=lambda log_t, lam, decay: log(lam) + log_t - exp(log(decay) + log_t),
    log_H_end=lambda lam, decay: log(lam) - log(decay),
)
