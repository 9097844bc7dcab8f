"""Quantities, their posterior distributions, and the losses that decide estimates."""
