"""Handing an integer model to the solver, and keeping its bound valid."""
