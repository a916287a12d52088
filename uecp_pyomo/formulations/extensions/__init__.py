"""The ready-made extensions of `uecp_pyomo.extensions`."""
