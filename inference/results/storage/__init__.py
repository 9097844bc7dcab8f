"""The file of a saved fit, and the forms in which it holds families and priors."""
