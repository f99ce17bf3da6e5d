"""The paper's cell."""

import functools

from ._cell.cell import Cell
from ._components.ccl import CCL
from ._components.channel import Channel
from ._components.faces import Drain, Sealed, Terminal
from ._components.gdl import GDL
from ._components.membrane import Membrane
from ._components.water_coupling import Published


@functools.cache
def standard_cell() -> Cell:
    """The cell of Kulikovsky and Reshetenko with the default values. Change it with `Cell.replace`."""
    return Cell(
        {
            "terminal": Terminal(),
            "membrane": Membrane(),
            "water_coupling": Published(),
            "oxygen_seal": Sealed(unknown="oxygen"),
            "ccl": CCL(),
            "proton_seal": Sealed(unknown="overpotential"),
            "drain": Drain(),
            "gdl": GDL(),
            "channel": Channel(),
        }
    )
