"""The built-in closures, one module for each role. Importing the package registers them."""

from . import conductivity, drag, isotherms, kinetics, oxygen_diffusivity, retention, water_diffusivity

__all__ = [
    "conductivity",
    "drag",
    "isotherms",
    "kinetics",
    "oxygen_diffusivity",
    "retention",
    "water_diffusivity",
]
