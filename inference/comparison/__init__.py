"""Several fits: rankings, averages over families, ratios, and methods side by side."""
