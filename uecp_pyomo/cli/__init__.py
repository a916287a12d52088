"""The ``uecp`` command: parse, call the library, print."""

from uecp_pyomo.cli.app import main

__all__ = ["main"]
