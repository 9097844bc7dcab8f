"""Priors for `lifezoo.fit`."""

from lifezoo.models.priors.base import Prior
from lifezoo.models.priors.kinds import (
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
