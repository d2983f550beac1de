"""Pipe design with F: friction laws, and the profile and sizing of laterals, in SI units.

The papers' approximate methods are in `hydraulics.angeles`.
"""

from outletfit.exact.outflow import outflow_factor
from outletfit.hydraulics.checks import DesignError
from outletfit.hydraulics.darcy import DarcyWeisbach, friction_factor
from outletfit.hydraulics.formula_sizing import formula_diameter, formula_length, formula_split
from outletfit.hydraulics.friction import (
    PowerLaw,
    blasius,
    franquet,
    hazen_williams,
    manning,
    scobey,
)
from outletfit.hydraulics.lateral import Emitter, Head, Lateral, Section
from outletfit.hydraulics.profiles import Profile, profile
from outletfit.hydraulics.sizing import most_outlets, smallest_diameter, telescopic_split
from outletfit.hydraulics.uniformity import uniformity
from outletfit.hydraulics.water import kinematic_viscosity

__all__ = [
    "DarcyWeisbach",
    "DesignError",
    "Emitter",
    "Head",
    "Lateral",
    "PowerLaw",
    "Profile",
    "Section",
    "blasius",
    "formula_diameter",
    "formula_length",
    "formula_split",
    "franquet",
    "friction_factor",
    "hazen_williams",
    "kinematic_viscosity",
    "manning",
    "most_outlets",
    "outflow_factor",
    "profile",
    "scobey",
    "smallest_diameter",
    "telescopic_split",
    "uniformity",
]
