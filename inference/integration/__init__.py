"""Quadrature on a lattice that follows a posterior, and the laws that are read from it."""
