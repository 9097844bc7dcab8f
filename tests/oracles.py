"""Posteriors worked out without the library's methods: plain grids, and the papers' series."""

from itertools import product

import mpmath as mp
import numpy as np
from scipy import special

import lifezoo as lz


class PlainGrid:
    """An even tensor grid in the logs (or logits), with weights from `log_density(**values)`."""

    def __init__(self, log_density, **axes):
        mesh = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True))
        self.values, log_mass = {}, 0.0
        for name, u in mesh.items():
            value = {"p": special.expit, "mu": np.positive}.get(name, np.exp)(u)
            slope = {"p": value * (1 - value), "mu": np.ones_like(u)}.get(name, value)
            self.values[name] = value
            log_mass = log_mass + np.log(slope * (axes[name][1] - axes[name][0]))
        with np.errstate(all="ignore"):
            log_mass = np.nan_to_num(log_mass + log_density(**self.values), nan=-np.inf)
        self.log_total = special.logsumexp(log_mass)
        self.weights = np.exp(log_mass - self.log_total)

    def mean(self, function):
        with np.errstate(all="ignore"):
            return np.where(self.weights > 0, self.weights * function(**self.values), 0).sum()


def log_likelihood(data, logpdf, logsf):
    """From a distribution's two functions of one time."""
    total = 0.0
    for lower, upper, count, entry in zip(
        data.lower, data.upper, data.count, data.entry, strict=True
    ):
        start = logsf(max(lower, entry))
        if lower == upper:
            row = logpdf(lower)
        else:
            row = start if upper == np.inf else start + np.log(-np.expm1(logsf(upper) - start))
        total = total + count * (row - logsf(entry))
    return total


def weibull_log_likelihood(data, k, scale):
    def logpdf(t):
        return np.log(k / t) + k * np.log(t / scale) - (t / scale) ** k

    return log_likelihood(data, logpdf, lambda t: -((t / scale) ** k))


def marshall_olkin_log_likelihood(times, alpha, lam):
    """Written for NumPy and for mpmath alike."""
    log, expm1 = (mp.log, mp.expm1) if isinstance(alpha, mp.mpf) else (np.log, np.expm1)
    return sum(log(alpha * lam) + lam * t - 2 * log(expm1(lam * t) + alpha) for t in times)


TYPE_II = [0.62, 0.95, 1.21, 1.48, 1.66, 1.93, 2.15, 2.40, 2.71, 2.98, 3.35, 3.80]


@mp.workdps(120)
def shawky_bakoban(n, t, c_shape, c_reliability, c_hazard, nu=3, delta=3):
    """Equations 3.5, 3.6, 3.9, 3.10, 3.12 and 3.13 on `TYPE_II`. `c_hazard` is a whole number."""

    def log_cdf(x):
        return mp.log(1 - mp.exp(-mp.mpf(x)) * (1 + mp.mpf(x)))

    r, rate = len(TYPE_II), delta - sum(map(log_cdf, TYPE_II))
    p, z = log_cdf(TYPE_II[-1]), -log_cdf(t)
    w = [(-1) ** j * mp.binomial(n - r, j) for j in range(n - r + 1)]

    def laplace(s, power=r + nu):
        return mp.fsum(w_j * (1 + (s - j * p) / rate) ** -power for j, w_j in enumerate(w))

    k = laplace(0)
    of_cdf = [laplace(i * z) / k for i in range(400)]  # E[F(t)^i]
    xi_5 = mp.fsum(mp.mpf(c_reliability) ** s / mp.factorial(s) * of_cdf[s] for s in range(400))
    g_2 = mp.fsum((-1) ** i * mp.binomial(c_hazard, i) * of_cdf[i] for i in range(c_hazard + 1))
    # The terms of the logarithmic series fall only as a power of i.
    g_1 = mp.fsum(of_cdf[i] / i for i in range(1, 400))
    found = [
        (r + nu) / rate * laplace(0, r + nu + 1) / k,
        -mp.log(laplace(c_shape) / k) / c_shape,
        1 - of_cdf[1],
        1 - mp.log(xi_5) / c_reliability,
        g_1,
        -mp.log(g_2) / c_hazard,
    ]
    return [float(value) for value in found]


@mp.workdps(25)
def chaturvedi_dubey(times, p, shape, rate, c, t, terms):
    """The mean and the LINEX estimate of the rate and of S(t): equations 4.2, 5.6, 4.8 and 5.8."""
    p, a = mp.mpf(p), len(times) + shape
    sums = [
        ((1 - p) ** sum(z), rate + mp.fdot(z, times))
        for z in product(range(1, terms), repeat=len(times))
    ]

    def laplace(s, power=a):
        return mp.fsum(weight * (total + s) ** -power for weight, total in sums)

    k, delta = laplace(0), c / mp.log(p)
    decays = [(1 - p) ** j * laplace(j * t) / k for j in range(terms)]
    found = [
        a * laplace(0, a + 1) / k,
        -mp.log(laplace(c) / k) / c,
        mp.fsum(decays[j] / j for j in range(1, terms)) / -mp.log(p),
        -mp.log(mp.fsum(mp.rf(delta, j) / mp.factorial(j) * decays[j] for j in range(terms))) / c,
    ]
    return [float(value) for value in found]


@mp.workdps(30)
def lindley(log_lik, log_prior, function, start, diagonal=False):
    """Lindley's formula, term by term, with mpmath's derivatives."""
    size = range(len(start))

    def partial(f, at, *index):
        return mp.diff(f, tuple(at), tuple(index.count(i) for i in size))

    at = peak(log_lik, start)
    second = mp.matrix([[-partial(log_lik, at, i, j) for j in size] for i in size])
    sigma = mp.diag([1 / second[i, i] for i in size]) if diagonal else second**-1
    total = function(*at)
    for i, j in product(size, size):
        pull = 2 * partial(function, at, i) * partial(log_prior, at, j)
        total += (partial(function, at, i, j) + pull) * sigma[i, j] / 2
        for k in size:
            along = mp.fsum(sigma[k, m] * partial(function, at, m) for m in size)
            total += partial(log_lik, at, i, j, k) * sigma[i, j] * along / 2
    return total


def peak(f, start):
    size = range(len(start))
    slopes = [lambda *x, i=i: mp.diff(f, x, tuple(int(i == j) for j in size)) for i in size]
    return list(mp.findroot(slopes, tuple(start)))


@mp.workdps(30)
def laplace(log_f, start):
    """The log of Laplace's approximation to the integral of exp(log_f), less a constant."""
    at, size = peak(log_f, start), range(len(start))
    second = [
        [-mp.diff(log_f, at, tuple((i, j).count(m) for m in size)) for j in size] for i in size
    ]
    return log_f(*at) - mp.log(mp.det(mp.matrix(second))) / 2


def typical_sample(family, parameters, times):
    """Rows of every kind at a family's own quantiles, each counted many times."""
    t = lz.distribution(family, **parameters).ppf((np.arange(40) + 0.5) / 40)
    lower, upper, entry = t.copy(), t.copy(), np.zeros(40)
    lower[1], upper[1] = 0, t[2]
    lower[20], upper[20] = t[19], t[21]
    lower[37], upper[37] = t[35], np.inf
    entry[25] = t[0]
    return lz.Lifetimes.from_intervals(lower, upper, np.full(40, times), entry)
