"""Column generation as in the paper: the master, the loop and the rounding."""
