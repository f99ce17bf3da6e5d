"""The paper's cell."""

import functools

from pemfc_framework._units.parse import registry
from pemfc_framework.couplers.faces import Drain, Sealed, Terminal
from pemfc_framework.couplers.water import Published
from pemfc_framework.layers.ccl import CCL
from pemfc_framework.layers.channel import Channel
from pemfc_framework.layers.gdl import GDL
from pemfc_framework.layers.membrane import Membrane

from .cell import Cell


def standard_cell() -> Cell:
    """The cell of Kulikovsky and Reshetenko with the default values. Change it with `Cell.replace`."""
    return _standard_cell(registry.get())


def assumed_parts(cell: Cell) -> dict[str, str]:
    """By path, the type of each part that a cell has from the preset, though others could stand there."""
    is_preset = cell.parts.get("water_coupling") is standard_cell().water_coupling
    return {"cell.water_coupling": cell.water_coupling.type_name} if is_preset else {}


@functools.lru_cache(maxsize=2)
def _standard_cell(units: object) -> Cell:
    """Its quantities belong to pint's application registry, which a user may replace."""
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
