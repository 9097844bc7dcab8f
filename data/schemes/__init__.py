"""Censoring schemes."""
