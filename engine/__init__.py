"""Formulas, their derivatives and running them; Newton's method, roots and integration rules."""
