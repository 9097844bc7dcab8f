"""All that is said of one fit or average: answers, forecasts and checks, in tables and words."""
