"""The cost of a copy, compiled into each kernel that asks for it."""

from uecp_pyomo.problem import tariff
from uecp_pyomo.runtime.compiled import inlined

trip, staleness = inlined(tariff.trip), inlined(tariff.staleness)
