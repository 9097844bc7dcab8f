"""Real data sets, each with its source."""

from lifezoo.data.datasets import load, names

__all__ = ["load", "names"]
