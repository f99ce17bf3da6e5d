"""Whether a solved cell loses or gains charge, oxygen or water in one layer or at one face."""

import numpy as np

from pemfc_framework._units.systems import SI, dimension_of
from pemfc_framework.cell.solver.points import FACES
from pemfc_framework.cell.solver.steady import Solved
from pemfc_framework.parts.layer import Layer
from pemfc_framework.parts.point import Face
from pemfc_framework.typing import Value

_CARRIES = {"overpotential": "charge", "liquid_pressure": "water", "water_content": "water"}
_MADE_PER_PROTON = {"oxygen": -1 / 4, "water": 1 / 2}
_TOLERANCE = 1e-6


def source_faults(solved: Solved, name: str) -> list[str]:
    """Each balance conserves by its form, so what can go wrong is the ratio between a layer's sources."""
    model = solved.model
    layer, block = model.equations.layers[name], model.layout.blocks[name]
    point = model.equations.point(model.points.inputs(name, solved.unknowns), name)
    totals = {
        unknown: np.broadcast_to(source, point.current_density.shape) @ block.mesh.weights * layer.thickness
        for unknown, (_, _, source) in layer.balances(point).items()
    }
    made = _by_substance(totals)
    protons = -made.get("charge", 0) / SI.constants.faraday if "oxygen" in made else 0
    # A species of the layer's own, such as vapour, may hold what seems to be missing.
    others = [totals[key] for key in _own_species(layer)]
    cell_protons = max(abs(model.current), 1) / SI.constants.faraday
    faults = []
    for substance in [key for key in _MADE_PER_PROTON if key in made]:
        surplus = made[substance] - _MADE_PER_PROTON[substance] * protons
        if all(
            np.abs(surplus + held).max() > _TOLERANCE * cell_protons for held in [0, *others, sum(others)]
        ):
            faults.append(
                f"It does not conserve {substance}: its sources make {np.mean(made[substance]):.4g} "
                f"mol/(m² s), but its protons account for {np.mean(made[substance] - surplus):.4g}."
            )
    return faults


def face_faults(solved: Solved, name: str) -> list[str]:
    model = solved.model
    left, right = model.equations.faces(model.points.inputs(FACES, solved.unknowns))[
        model.layout.wiring.couplers[name]
    ]
    arriving, leaving = ({} if face is None else _by_substance(vars(face.flux)) for face in (left, right))
    faults = []
    for substance in arriving | leaving:
        before, after = arriving.get(substance, 0.0), leaving.get(substance, 0.0)
        if substance == "charge" and substance not in arriving and np.any(np.abs(after) > _TOLERANCE):
            before = right.current_density  # the terminal
        elif not (substance in arriving and substance in leaving) and _may_leave(substance, left, right):
            continue
        typical = max(np.abs(before).max(), np.abs(after).max(), _typical_flux(substance, left, right))
        if np.abs(after - before).max() > _TOLERANCE * typical:
            faults.append(
                f"It does not conserve {substance}: a flux of {np.mean(before):.6g} reaches its face and "
                f"{np.mean(after):.6g} goes on (means over the area, in SI units)."
            )
    return faults


def _may_leave(substance: str, left: Face | None, right: Face | None) -> bool:
    """Where only one side carries it: water drains, and oxygen comes from outside. Charge cannot leave."""
    return substance != "charge" and (substance != "oxygen" or left is None or right is None)


def _by_substance(values: dict[str, Value]) -> dict[str, Value]:
    sums: dict[str, Value] = {}
    for unknown, value in values.items():
        substance = _CARRIES.get(unknown, unknown)
        sums[substance] = sums.get(substance, 0) + value
    return sums


def _own_species(layer: Layer) -> list[str]:
    return [
        name
        for name, unknown in layer.unknowns.items()
        if name not in (*_CARRIES, "oxygen")
        and unknown.flux is not None
        and dimension_of(unknown.flux_unit) == dimension_of("mol/(m^2*s)")
    ]


def _typical_flux(substance: str, *faces: Face | None) -> float:
    return max(
        unknown.si_flux
        for face in faces
        if face is not None
        for name, unknown in face.layer.unknowns.items()
        if _CARRIES.get(name, name) == substance and unknown.flux is not None
    )
