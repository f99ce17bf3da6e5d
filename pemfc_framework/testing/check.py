"""The one entry point."""

import functools
import sys

from pemfc_framework.cell.cell import Cell, build_model, suited
from pemfc_framework.cell.solver.accuracy import resolve_steady
from pemfc_framework.cell.solver.model import Model, numerics
from pemfc_framework.cell.solver.steady import solve
from pemfc_framework.errors import InputError, ModelError, NoSolutionError
from pemfc_framework.parts.addon import AddOn, SeriesElement
from pemfc_framework.parts.closure import Closure
from pemfc_framework.parts.coupler import Coupler
from pemfc_framework.parts.law import Law
from pemfc_framework.parts.layer import Layer
from pemfc_framework.parts.operation import Operation
from pemfc_framework.parts.part import Part, walk
from pemfc_framework.parts.validation import check_layer
from pemfc_framework.parts.wiring import with_any_operation

from .closures import closure_faults
from .conservation import face_faults, source_faults
from .hosts import host_of, name_in
from .signs import sign_faults
from .tracing import tracing_verdict


def check_part(
    part: Closure | Layer | Coupler | AddOn | SeriesElement | Law,
    *,
    cell: Cell | None = None,
    operation: Operation | None = None,
) -> None:
    """Test a part of your own. It returns None if all is well, so it suits a unit test.

    A closure is swept over its ``validity``, or else over its role's usual range. Its units must be right,
    and its result finite, within the role's ``output_range`` and in line with its ``trend``. It must have no
    jump, in an input or a field, and no rounding noise, since either spoils a derivative. Kinks are allowed.

    A layer must have the right units, fluxes that run down their gradients and storages that rise with their
    unknowns. In a solved cell, its sources must use one O₂ and make two H₂O for four protons. A coupler must
    pass on all that reaches its face. An add-on is checked as part of its layer, and a series element
    or a law for its units. The balances must be smooth enough in the position for a mesh to resolve them.
    The closures that a part holds are checked too.

    It then says on stderr whether the part traces, and if not, which line stops it. One that does not trace
    is no fault: the solver calls its NumPy, which is slower.

    Args:
        part: An instance.
        cell: A cell that holds the part. By default it is placed in the standard cell.
        operation: The operating point; by default a mild one, 0.2 A/cm² with ample air, or -0.2 A/cm² for a
            cell that runs only backwards.

    Raises:
        ModelError: With every fault found.
        NoSolutionError: If the cell has no steady state.
    """
    if isinstance(part, Law):
        return part._check(operation or Operation(), type(part).__name__)
    if not isinstance(part, Closure | Layer | Coupler | AddOn | SeriesElement):
        hint = f", as in check_part({part.__name__}())" if isinstance(part, type) else f", not {part!r:.60}"
        raise InputError(f"check_part takes an instance of a closure, layer, coupler or other part{hint}.")
    if operation is None:
        mild = Operation(current_density="0.2 A/cm^2", stoichiometry=20)
        try:
            return check_part(part, cell=cell, operation=mild)
        except NoSolutionError as error:
            try:  # an electrolyser's
                return check_part(part, cell=cell, operation=mild.replace({"current_density": "-0.2 A/cm^2"}))
            except NoSolutionError:
                raise error from None
    if not isinstance(operation, Operation) or not isinstance(cell, Cell | None):
        raise InputError("check_part takes a pf.Cell as cell, and a pf.Operation as operation.")
    with numerics():
        faults = _closure_faults(part, operation._plain.temperature)
        if not faults and isinstance(part, Layer) and cell is None:
            faults = with_any_operation(functools.partial(_layer_faults, part), [part])
        if not faults and not isinstance(part, Closure):
            faults = _cell_faults(part, host_of(part) if cell is None else cell, operation)
        if faults:
            raise ModelError(f"{type(part).__name__} fails its check:" + "".join(f"\n- {f}" for f in faults))
        host = None if isinstance(part, Closure) else host_of(part) if cell is None else cell
        print(tracing_verdict(part, host, operation), file=sys.stderr)


def _closure_faults(part: Part, temperature: float) -> list[str]:
    faults = closure_faults(part, temperature) if isinstance(part, Closure) else []
    for path, owner, name, _ in walk(part, ""):
        if isinstance(getattr(owner, name), Closure):
            faults += [f"{path[1:]}: {fault}" for fault in closure_faults(getattr(owner, name), temperature)]
    return faults


def _layer_faults(layer: Layer, operation: Operation) -> list[str]:
    check_layer(layer, layer.type_name, operation)
    return sign_faults(layer, operation.replace({"current_density": "0.2 A/cm^2"}))


def _cell_faults(part: Part, cell: Cell, operation: Operation) -> list[str]:
    name = part.layer if isinstance(part, AddOn) and name_in(cell, part) else name_in(cell, part)
    model = build_model(cell, operation)
    layer = model.equations.layers.get(name)
    if layer and (
        faults := sign_faults(layer, suited(cell, operation.replace({"current_density": _density(model)})))
    ):
        return faults
    solved, doubts = resolve_steady(solve(model))
    unresolved = [doubt.text for doubt in doubts]
    if layer:
        return source_faults(solved, name) + unresolved
    return face_faults(solved, name) + unresolved if isinstance(part, Coupler) else []


def _density(model: Model) -> str:
    """A current at which to sample the balances."""
    return "0.2 A/cm^2" if model.has_set_voltage else f"{model.current!r} A/m^2"
