"""Each tool's way to one answer. A tool is imported only when it is used.

An answer has a row for each parameter: an estimate, and then the 95% interval or, from a sampler,
the Monte Carlo standard error and the effective sample size.
"""

import re
import subprocess
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.cases import CASES, Case, Floats, Sample


def _lifezoo(case: Case, sample: Sample, method: str, kind: str | None = None) -> Floats:
    import lifezoo as lz

    priors = None if method == "mle" else case.gammas()
    fit = lz.fit(lz.Lifetimes(*sample), case.family, priors, method=method, check=False)
    return np.array([[fit.estimate(name), *fit.interval(name, kind=kind)] for name in case.truth])


def lifezoo_mle(case: Case, sample: Sample) -> Floats:
    return _lifezoo(case, sample, "mle")


def lifezoo_exact(case: Case, sample: Sample) -> Floats:
    return _lifezoo(case, sample, "quadrature", "equal_tail")


def lifezoo_nuts(case: Case, sample: Sample) -> Floats:
    import lifezoo as lz

    fit = lz.fit(lz.Lifetimes(*sample), case.family, case.gammas(), seed=1, check=False)
    return fit.summary(list(case.truth))[["estimate", "mcse", "ess_bulk"]].to_numpy(float)


@cache
def _surpyval(family: str) -> tuple[Any, list[str]]:
    """Its distribution, and its names for the parameters in the case's order."""
    import autograd.numpy
    import surpyval

    if family == "weibull":
        return surpyval.Weibull, ["beta", "alpha"]
    (case,) = (case for case in CASES.values() if case.family == family)
    names, H = list(case.truth), case.function(case.H, autograd.numpy)
    bounds = ((0, None),) * len(names)
    return surpyval.CustomDistribution(family, H, names, bounds, (0, np.inf)), names


def _by_name(model: Any, values: Any, names: list[str]) -> list[float]:
    return [values[list(model.parameter_names).index(name)] for name in names]


def surpyval_mle(case: Case, sample: Sample) -> Floats:
    kind, names = _surpyval(case.family)
    model = kind.fit(sample[0], c=(~sample[1]).astype(int))
    return np.c_[_by_name(kind, model.params, names), [model.param_cb(name) for name in names]]


def surpyval_exact(case: Case, sample: Sample) -> Floats:
    import surpyval

    kind, names = _surpyval(case.family)
    gammas = (surpyval.Gamma.from_params(list(each)) for each in case.priors.values())
    priors = dict(zip(names, gammas, strict=True))
    model = kind.fit_bayes(sample[0], c=(~sample[1]).astype(int), priors=priors)
    return np.c_[_by_name(kind, model.params, names), [model.param_cri(name) for name in names]]


def lifelines_mle(case: Case, sample: Sample) -> Floats:
    import autograd.numpy
    import lifelines
    from lifelines.fitters import ParametricUnivariateFitter

    if case.family == "weibull":
        fitter, names = lifelines.WeibullFitter(), ["rho_", "lambda_"]
    else:
        names, H = [f"{name}_" for name in case.truth], case.function(case.H, autograd.numpy)
        members = {"_fitted_parameter_names": names, "_cumulative_hazard": lambda _, p, t: H(t, *p)}
        fitter = type("Fitter", (ParametricUnivariateFitter,), members)()
    table = fitter.fit(*sample).summary.loc[names]
    return np.asarray(table[["coef", "coef lower 95%", "coef upper 95%"]])


def scipy_mle(case: Case, sample: Sample) -> Floats:
    """For the Weibull alone, and with no intervals."""
    from scipy import stats

    data = stats.CensoredData.right_censored(sample[0], ~sample[1])
    k, _, scale = stats.weibull_min.fit(data, floc=0)
    return np.c_[[k, scale], np.full((2, 2), np.nan)]


def pymc_nuts(case: Case, sample: Sample) -> Floats:
    """As a user would write it: a new model, `CustomDist`, `pm.sample` and `az.summary`."""
    import arviz as az
    import pymc as pm

    H, log_h = (case.function(formula, pm.math) for formula in (case.H, case.log_h))
    with pm.Model():
        values = [pm.Gamma(name, shape, rate) for name, (shape, rate) in case.priors.items()]
        pm.CustomDist(
            "t", *values, logp=lambda t, *p: sample[1] * log_h(t, *p) - H(t, *p), observed=sample[0]
        )
        idata = pm.sample(1000, tune=1000, chains=4, random_seed=1, progressbar=False)
    table = az.summary(idata, round_to="none").loc[list(case.truth)]
    return np.asarray(table[["mean", "mcse_mean", "ess_bulk"]], float)


def jags_draws(case: Case, sample: Sample) -> Floats:
    """By parameter, chain and draw: 4 × 1,000 after 1,000 of warm-up, through the zeros trick."""
    terms = f"failed[i] * ({case.log_h}) - ({case.H})".replace("**", "^")
    zeros = re.sub(r"\bt\b", "t[i]", f"zeros[i] ~ dpois(1000 - ({terms}))")
    priors = "".join(f"{name} ~ dgamma{each}\n" for name, each in case.priors.items())
    columns = {"t": sample[0], "failed": sample[1].astype(int), "zeros": 0 * sample[0]}
    files = {
        "model": f"model {{\n{priors}for (i in 1:length(t)) {{ {zeros} }}}}",
        "data": "".join(f"{k} <- c({str(v.tolist())[1:-1]})\n" for k, v in columns.items()),
        "script": 'model in "model"\ndata in "data"\ncompile, nchains(4)\n',
    }
    for chain in range(1, 5):
        starts = "".join(f"{name} <- {value}\n" for name, value in case.truth.items())
        files[f"start{chain}"] = (
            f'{starts}.RNG.name <- "base::Mersenne-Twister"\n.RNG.seed <- {chain}\n'
        )
        files["script"] += f'parameters in "start{chain}", chain({chain})\n'
    monitors = "".join(f"monitor {name}\n" for name in case.truth)
    files["script"] += f"initialize\nadapt 1000\n{monitors}update 1000\ncoda *\nexit\n"
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text)
        subprocess.run(["jags", "script"], cwd=folder, check=True, capture_output=True)
        order = [line.split()[0] for line in Path(folder, "CODAindex.txt").read_text().splitlines()]
        chains = [np.loadtxt(Path(folder, f"CODAchain{i}.txt"))[:, 1] for i in range(1, 5)]
    draws = np.reshape(chains, (4, len(order), -1)).swapaxes(0, 1)
    return draws[[order.index(name) for name in case.truth]]
