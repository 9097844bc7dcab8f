"""Matplotlib plots of a fit. Each draws on the given axes, or on new ones, and returns them."""

from lifezoo.plots._checks import predictive_check, prior_predictive, rank, trace
from lifezoo.plots._curves import cdf, density, hazard, survival
from lifezoo.plots._decisions import decision
from lifezoo.plots._diagonals import pp, qq, ttt
from lifezoo.plots._parameters import joint, prior_posterior
from lifezoo.plots._probability import probability
from lifezoo.plots._regression import coefficients, life_stress, residuals
from lifezoo.plots._repairs import duane, events, mcf
from lifezoo.plots._study import exact_risk, risk

__all__ = [
    "cdf",
    "coefficients",
    "decision",
    "density",
    "duane",
    "events",
    "exact_risk",
    "hazard",
    "joint",
    "life_stress",
    "mcf",
    "pp",
    "predictive_check",
    "prior_posterior",
    "prior_predictive",
    "probability",
    "qq",
    "rank",
    "residuals",
    "risk",
    "survival",
    "trace",
    "ttt",
]
