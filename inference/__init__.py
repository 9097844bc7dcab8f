"""Likelihoods, priors in use, the fitting methods and their results."""
