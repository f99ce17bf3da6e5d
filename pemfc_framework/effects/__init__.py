"""Optional physics that real cells show and the paper's model lacks. Any set can be added to a cell."""

from .charging import Cable, Dispersion, Lead, Leak
from .pores import Pores
from .protons import Graded, Hydration
from .reaction import Anode, Film, Oxide

__all__ = ["Anode", "Cable", "Dispersion", "Film", "Graded", "Hydration", "Lead", "Leak", "Oxide", "Pores"]
