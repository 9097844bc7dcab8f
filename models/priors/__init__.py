"""Prior distributions for one parameter."""
