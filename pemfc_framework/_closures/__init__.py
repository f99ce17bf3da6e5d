"""The built-in closures, by role. Importing the package registers them."""

from . import (
    conductivity,
    drag,
    isotherms,
    kinetics,
    oxygen_diffusivity,
    porous_retention,
    retention,
    water_diffusivity,
)

__all__ = [
    "conductivity",
    "drag",
    "isotherms",
    "kinetics",
    "oxygen_diffusivity",
    "porous_retention",
    "retention",
    "water_diffusivity",
]
