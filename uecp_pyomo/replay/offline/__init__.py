"""The best that any cache can do: a run that knows the future, and a bound on every policy."""
