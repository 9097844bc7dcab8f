"""Special functions, in logs, that stay exact in both tails and can be differentiated."""
