"""A membrane whose resistance follows its water content."""

from .conductivity import MembraneConductivity
from .membrane import ResistiveMembrane

__all__ = ["MembraneConductivity", "ResistiveMembrane"]
