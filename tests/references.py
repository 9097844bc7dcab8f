"""Each family from its textbook definition, in mpmath. Nothing here comes from lifezoo.

A reference maps (t, *parameters) to the cdf, the survival and the density.
"""

import mpmath as mp
from mpmath import exp, expm1, log, log1p, sqrt

DIGITS = 90


def from_hazard(H, h):
    return -expm1(-H), exp(-H), h * exp(-H)


def from_normal(z, slope):
    return mp.ncdf(z), mp.ncdf(-z), mp.npdf(z) * slope


def weibull(t, k, scale):
    return from_hazard((t / scale) ** k, k / t * (t / scale) ** k)


def gamma(t, k, lam):
    x = lam * t
    f = exp(k * log(x) - x - mp.loggamma(k)) / t
    if x < k + 5 * sqrt(k) + 5:
        F = f * t / k * mp.hyp1f1(1, k + 1, x, maxterms=10**6)
        return F, 1 - F, f
    # Legendre's continued fraction, from a depth at which it has converged.
    tail = mp.mpf(0)
    for n in range(mp.mp.dps**2 // 12 + 600, 0, -1):
        tail = n * (k - n) / (x - k + 2 * n + 1 + tail)
    S = f * t / (x - k + 1 + tail)
    return 1 - S, S, f


def gamma_two(t, lam):
    x = lam * t
    return (
        mp.gammainc(2, 0, x) if x < 1 else 1 - (1 + x) * exp(-x),
        (1 + x) * exp(-x),
        lam * x * exp(-x),
    )


def burr_xii(t, k, c, scale):
    x = (t / scale) ** c
    return from_hazard(k * log1p(x), k * c / t * x / (1 + x))


def inverse_weibull(t, k, scale):
    S, F, f = weibull(t, -k, scale)
    return F, S, -f


def inverse_gaussian(t, k, scale):
    root, x = sqrt(k * scale / t), t / scale
    second = exp(2 * k) * mp.ncdf(-root * (x + 1))
    z = root * (x - 1)
    return mp.ncdf(z) + second, mp.ncdf(-z) - second, root / t * mp.npdf(z)


def lindley(t, lam):
    parts = zip(from_hazard(lam * t, lam), gamma_two(t, lam), strict=True)
    return tuple((lam * first + second) / (1 + lam) for first, second in parts)


def generalized_gamma(t, k, c, scale):
    x = (t / scale) ** c
    F, S, f = gamma(x, k, 1)
    return F, S, f * c * x / t


def log_of(p, complement):
    return log(p) if p < 0.5 else log1p(-complement)


def exponentiated(baseline):
    def reference(t, alpha, *rest):
        F, S, f = baseline(t, *rest)
        power = alpha * log_of(F, S)
        return exp(power), -expm1(power), alpha * exp(power) * f / F

    return reference


def marshall_olkin(baseline):
    def reference(t, alpha, *rest):
        F, S, f = baseline(t, *rest)
        total = F + alpha * S
        return F / total, alpha * S / total, alpha * f / total**2

    return reference


def logarithmic(baseline):
    def reference(t, p, *rest):
        F, S, f = baseline(t, *rest)
        inside = p + (1 - p) * F
        survival = log_of(inside, (1 - p) * S) / log(p)
        return -log1p((1 - p) * F / p) / log(p), survival, -(1 - p) * f / (inside * log(p))

    return reference


def extended(baseline):
    def reference(t, alpha, *rest):
        F, S, f = baseline(t, *rest)
        H = -log_of(S, F)
        return from_hazard(expm1(alpha * log1p(H)), alpha * (1 + H) ** (alpha - 1) * f / S)

    return reference


BASELINES = {
    "exponential": lambda t, lam: from_hazard(lam * t, lam),
    "weibull": weibull,
    "rayleigh": lambda t, scale: weibull(t, 2, scale),
    "gamma": gamma,
    "lognormal": lambda t, mu, sigma: from_normal((log(t) - mu) / sigma, 1 / (sigma * t)),
    "loglogistic": lambda t, k, scale: burr_xii(t, 1, k, scale),
    "linear_failure_rate": lambda t, lam, b: from_hazard(lam * t + b * t**2, lam + 2 * b * t),
    "gompertz": lambda t, lam, g: from_hazard(lam / g * expm1(g * t), lam * exp(g * t)),
    "lomax": lambda t, k, scale: burr_xii(t, k, 1, scale),
    "inverse_weibull": inverse_weibull,
    "inverse_gaussian": inverse_gaussian,
    "birnbaum_saunders": lambda t, k, scale: from_normal(
        (sqrt(t / scale) - sqrt(scale / t)) / k, (sqrt(t / scale) + sqrt(scale / t)) / (2 * k * t)
    ),
    "lindley": lindley,
    "burr_xii": burr_xii,
    "generalized_gamma": generalized_gamma,
}

GENERATORS = {
    "exponentiated": exponentiated,
    "marshall_olkin": marshall_olkin,
    "logarithmic": logarithmic,
    "extended": extended,
}

FAMILIES = {
    **BASELINES,
    **{
        f"{prefix}_{name}": generator(baseline)
        for prefix, generator in GENERATORS.items()
        for name, baseline in BASELINES.items()
    },
    "generalized_exponential": exponentiated(BASELINES["exponential"]),
    "exponentiated_gamma": exponentiated(gamma_two),
    "exponential_logarithmic": logarithmic(BASELINES["exponential"]),
    "nadarajah_haghighi": extended(BASELINES["exponential"]),
    "modified_extended_exponential": extended(BASELINES["linear_failure_rate"]),
}


def exact_logs(reference, t, *parameters):
    """The logs that a distribution offers, in mpmath, by the names of its methods."""
    F, S, f = reference(t, *parameters)
    logsf = log_of(S, F)
    return {
        "logpdf": log(f),
        "logcdf": log_of(F, S),
        "logsf": logsf,
        "log_hazard": log(f) - logsf,
        "log_cumulative_hazard": log(-logsf),
    }


def logs(reference, t, parameters):
    """`exact_logs` for floats."""
    with mp.workdps(DIGITS):
        found = exact_logs(reference, mp.mpf(float(t)), *(mp.mpf(float(p)) for p in parameters))
        return {name: float(value) for name, value in found.items()}
