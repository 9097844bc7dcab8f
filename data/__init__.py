"""Observations, censoring schemes, the file reader and the bundled data sets."""
