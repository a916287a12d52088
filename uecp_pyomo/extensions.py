"""Ready-made extensions for ``solve(instance, extend=...)``, each short enough to copy."""

from uecp_pyomo.formulations.extensions.cells import Cells
from uecp_pyomo.formulations.extensions.rules import billed_peak, few_downloads, pinned, quotas

__all__ = ["Cells", "billed_peak", "few_downloads", "pinned", "quotas"]
