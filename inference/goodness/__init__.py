"""The data against a fitted family: a test, replicated samples, and their own curve."""
