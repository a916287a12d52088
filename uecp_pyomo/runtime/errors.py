"""The package's exceptions."""


class InputError(ValueError):
    """Bad input: a ``ValueError`` whose message names each fault, its value and the remedy."""


class SolverError(RuntimeError):
    """A solver failed, or gave an answer that did not pass our checks."""


class LicenceError(SolverError):
    """The model is larger than the solver's licence allows."""


class WrongBound(SolverError):
    """A solver's bound passed the cost of a schedule, so none of its bounds can be trusted."""


class InfeasibleError(InputError):
    """It is proven that no schedule obeys an extension."""


class OutOfTime(Exception):
    """Unwinds a method when the deadline passes. `solve` catches it."""
