"""A module or a folder for each way of fitting."""
