"""Choosing a family: ranking, goodness of fit, and averages over families."""
