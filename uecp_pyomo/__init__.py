"""What an edge cache should hold and when to refresh it, with a proven bound.

The model and the base method are those of Ahani and Yuan, arXiv 1910.13194.

Bad input raises `InputError`, and a solver's failure `SolverError`. The package leaves logging
alone. It prints only what ``tee`` asks for, and in a terminal or a notebook a line about a wait for
the compiler.
"""

import lazy_loader

__version__ = "1.2.0"

# The names in __init__.pyi load on first use, so a command pays only for the libraries it needs.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
