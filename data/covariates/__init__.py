"""Formulas of covariates, and the columns of numbers that they make of a table."""
