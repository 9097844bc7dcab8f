"""Simulation studies: a plan, its replicates, where they run, and the table that they make."""
