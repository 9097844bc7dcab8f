"""Priors for `lifezoo.fit`."""

from lifezoo.models.prior_base import Prior
from lifezoo.models.priors import (
    Beta,
    EmpiricalBayes,
    Gamma,
    Hartigan,
    Jeffreys,
    LogNormal,
    Normal,
    Uniform,
)

__all__ = [
    "Beta",
    "EmpiricalBayes",
    "Gamma",
    "Hartigan",
    "Jeffreys",
    "LogNormal",
    "Normal",
    "Prior",
    "Uniform",
]
