"""Approximations about a peak: Lindley's, and Tierney and Kadane's."""
