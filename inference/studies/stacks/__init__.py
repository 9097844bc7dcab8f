"""Many samples fitted in one pass. Any that is not plain sailing is left for a fit of its own."""
