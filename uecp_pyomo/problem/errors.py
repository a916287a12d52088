"""The package's two exception types."""


class InputError(ValueError):
    """Bad input. The message names each fault, its value and the remedy."""


class SolverError(RuntimeError):
    """A solver failed, or gave an answer that did not pass our checks."""
