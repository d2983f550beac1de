"""Turn a table or an equation into a short formula that can be trusted.

The names below are the public API, with `outletfit.search`, `.rates` and `.hydraulics`.
They load on first use, so that a command pays only for the libraries it needs.
"""

import sys
from importlib import import_module
from typing import Any

from outletfit import moved

# First, so that a folder left behind by a move cannot pass for the old package.
sys.meta_path.insert(0, moved.Finder)

__version__ = "0.1.0"
RELEASE_YEAR = 2026

# __init__.pyi lists them too, with their types.
_HOMES = {
    "factor": "exact",
    "power_sum": "exact",
    "precise_factor": "exact.precise",
    "Formula": "formulas.record",
    "Parameter": "formulas.record",
    "catalogue": "formulas.lookup",
    "laws": "formulas.laws.library",
    "load_formula": "formulas.lookup",
    "write_formula": "formulas.storage",
    "Table": "tables.table",
    "exact_table": "tables.grids",
    "load_table": "tables.loading",
    "Problem": "problems",
    "define_problem": "problems",
    "load_problem": "problems",
    "fit": "fitting.fit",
    "predict": "fitting.prediction.predict",
    "Objective": "fitting.likelihood.losses",
    "compare": "fitting.comparison.ranking",
    "certify": "proofs",
    "derive": "exact.symbolic",
    "export": "formulas.exports",
    "OutletfitError": "errors",
    "InputError": "errors",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
