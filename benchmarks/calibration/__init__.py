"""How often intervals, forecasts and tests keep their levels, on samples of known truth."""
