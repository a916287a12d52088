"""Numbers as a person would say them, shared with the report."""

from uecp_pyomo.reporting.wording import amount, counted, data_size, duration, number, percent

__all__ = ["amount", "counted", "data_size", "duration", "number", "percent"]
