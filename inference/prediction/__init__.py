"""The posterior predictive distribution of a future failure."""
