"""The loops that solve an instance, and `solve`, which runs them."""
