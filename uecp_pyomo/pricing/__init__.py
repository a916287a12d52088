"""Compiled kernels that find each content's best copies at given prices. No Pyomo."""
