"""The discrete equations of every segment and their slopes, from the parts' own methods."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._errors import PemfcError
from .._parts.point import Point
from .._solver.chain import Residual
from .._solver.differences import differentiate
from .._solver.newton import Solution
from .._units.dimensions import failure
from .layout import CURRENT_SCALE, Block, Layout
from .part_checks import start_values
from .states import make_faces, make_point, release


class Equations:
    """One cell at one operating point on one mesh.

    ``parts`` holds SI twins by name, with the cell's own fields under "cell" and the operating point under
    "operation". Slopes are for a change of one scale in each unknown.
    """

    def __init__(self, layout: Layout, parts: Mapping[str, Any]) -> None:
        self.layout, self.parts = layout, parts
        self.scales, self.watched, self.ports = layout.scales, layout.watched, layout.ports
        self.operation = parts["operation"]
        self.layers = {name: parts[name] for name in layout.blocks}
        self.couplers = [
            (parts[name], face) for name, face in layout.wiring.couplers.items()
        ] + layout.wiring.joints
        cell = parts["cell"]
        self.segment_resistance = cell.hf_resistance if cell.ohmic == "distributed" else 0.0

    @functools.cached_property
    def inlets(self) -> list[float]:
        flows = [self.layers[block.name] for block in self.layout.blocks.values() if block.flows]
        return [layer.inlet(self.operation)[name] for layer in flows for name in layer.unknowns]

    @functools.cached_property
    def guess(self) -> np.ndarray:
        unknowns = np.zeros((self.layout.resolution.segments, self.layout.size))
        unknowns[:, -1] = self.operation.current_density
        for block in self.layout.blocks.values():
            positions = block.mesh.positions[..., : block.mesh.size]
            starts = start_values(self.layers[block.name], self.operation, positions)
            for nodal, start in zip(block.nodal(unknowns), starts, strict=True):
                nodal[:] = start
        return unknowns

    def residual(self, solution: Solution) -> Residual:
        unknowns = solution.unknowns
        residual = unknowns @ self.layout.linear.T
        for block in self.layout.blocks.values():
            terms = self._layer_terms(block, False, self._layer_inputs(block, unknowns)[:, None])
            _add_terms(block, terms[:, 0], residual)
        residual[:, self.layout.nodal_count :] = self._conditions(
            False, self._face_inputs(unknowns)[:, None]
        )[:, 0].T
        return self._link(residual, solution)

    def steady_jacobian(self, solution: Solution) -> tuple[Residual, np.ndarray]:
        residual, jacobians = self._linearise(solution.unknowns, None)
        return self._link(residual, solution), jacobians

    def small_signal_matrices(self, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
        """J and M. They differ from the steady slopes wherever a part holds something at its steady value."""
        masses = np.zeros((len(solution.unknowns), self.layout.size, self.layout.size))
        return self._linearise(solution.unknowns, masses)[1], masses

    def point(self, block: Block, unknowns: np.ndarray) -> Point:
        """The state at a layer's points, as arrays (segment, point)."""
        return self._point(block, False, self._layer_inputs(block, unknowns))

    def faces(self, unknowns: np.ndarray) -> list[tuple[Any, Any]]:
        inputs = self._face_inputs(unknowns)
        return make_faces(self.layers, inputs, inputs[-1], self.operation)

    def _linearise(self, unknowns: np.ndarray, masses: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        layout, hold = self.layout, masses is not None
        residual = unknowns @ layout.linear.T
        jacobians = np.empty((len(unknowns), layout.size, layout.size))
        jacobians[:] = layout.linear_jacobian
        for block in layout.blocks.values():
            scales = np.concatenate(
                [block.scales, block.scales / self.layers[block.name].thickness, [CURRENT_SCALE]]
            )
            terms, slopes = differentiate(
                functools.partial(self._layer_terms, block, hold),
                self._layer_inputs(block, unknowns),
                scales[:, None, None],
                shrinks=len(block.scales),
            )
            _add_terms(block, terms, residual)
            slopes = slopes.reshape(3, len(block.scales), *slopes.shape[1:])
            _add_slopes(block, slopes[:2], jacobians)
            if masses is not None:
                _add_slopes(block, slopes[2:], masses)
        conditions, slopes = differentiate(
            functools.partial(self._conditions, hold),
            self._face_inputs(unknowns),
            layout.scales[layout.face_columns, None],
            shrinks=len(layout.face_columns) - len(layout.rows),
        )
        residual[:, layout.nodal_count :] = conditions.T
        # Both faces of a flow layer are one node, so their slopes add up.
        jacobians[:, layout.nodal_count :] = slopes.transpose(2, 0, 1) @ layout.face_picker
        return residual, jacobians

    def _link(self, residual: np.ndarray, solution: Solution) -> Residual:
        unknowns, layout = solution.unknowns, self.layout
        residual[:, -1] -= solution.voltage
        residual[0, layout.inlet_rows] -= self.inlets
        residual[1:, layout.inlet_rows] -= unknowns[:-1] @ layout.outlets
        return Residual(residual, unknowns[:, -1].sum() / len(unknowns) - self.operation.current_density)

    def _layer_inputs(self, block: Block, unknowns: np.ndarray) -> np.ndarray:
        """Values, gradients and the current, as (input, segment, point)."""
        nodal, count = block.nodal(unknowns), len(block.scales)
        inputs = np.empty((2 * count + 1, len(unknowns), len(block.mesh.weights)), unknowns.dtype)
        inputs[:count] = nodal @ block.mesh.to_value.T
        # The offset costs nothing in exact arithmetic, and saves digits when a value dwarfs its variation.
        inputs[count:-1] = (
            (nodal - nodal[..., :1]) @ block.mesh.to_gradient.T / self.layers[block.name].thickness
        )
        inputs[-1] = unknowns[:, -1:]
        return inputs

    def _point(self, block: Block, hold: bool, inputs: np.ndarray) -> Point:
        count, layer = len(block.scales), self.layers[block.name]
        values, gradients, current = inputs[:count], inputs[count:-1], inputs[-1]
        return make_point(layer, values, gradients, block.mesh.positions, current, self.operation, hold)

    def _layer_terms(self, block: Block, hold: bool, inputs: np.ndarray) -> np.ndarray:
        """Every sink, then every flux, then every storage. Sinks and storages are for the whole thickness."""
        layer, count = self.layers[block.name], len(block.scales)
        terms = np.empty((3 * count, *inputs.shape[1:]))
        try:
            balances = layer.balances(self._point(block, hold, inputs))
            for index, name in enumerate(layer.unknowns):
                storage, flux, source = balances[name]
                terms[index] = source * -layer.thickness
                terms[count + index] = flux
                terms[2 * count + index] = storage * layer.thickness if hold else 0
        except PemfcError:
            raise
        except Exception as error:
            raise failure(f"{type(layer).__name__} ({block.name})", error) from error
        return terms

    def _face_inputs(self, unknowns: np.ndarray) -> np.ndarray:
        return unknowns.T[self.layout.face_columns]

    def _conditions(self, hold: bool, inputs: np.ndarray) -> np.ndarray:
        rows, first = self.layout.rows, self.layout.nodal_count
        conditions = np.empty((len(rows), *inputs.shape[1:]))
        faces = make_faces(self.layers, inputs, inputs[-1], self.operation, hold)
        for coupler, face in self.couplers:
            try:
                for slot, value, equals in coupler.conditions(*faces[face]):
                    conditions[rows[slot] - first] = value - equals
            except PemfcError:
                raise
            except Exception as error:
                raise failure(type(coupler).__name__, error) from error
        release(faces)
        for slot in self.layout.wiring.walls:
            conditions[rows[slot] - first] = inputs[rows[slot] - self.layout.size]
        conditions[-1] += self.segment_resistance * inputs[-1]
        return conditions


def _add_terms(block: Block, terms: np.ndarray, residual: np.ndarray) -> None:
    count, mesh = len(block.scales), block.mesh
    nodal = block.nodal(residual)
    nodal += terms[:count] @ mesh.test_volume.T + terms[count : 2 * count] @ mesh.test_flux.T


def _add_slopes(block: Block, slopes: np.ndarray, matrices: np.ndarray) -> None:
    """``slopes`` is (volume or flux term, equation, input, segment, point)."""
    kinds, count, _, segments, points = slopes.shape
    mesh = block.mesh
    by_unknown = (
        slopes[:, :, :-1].reshape(kinds, count, 2, count, segments, points).transpose(4, 1, 3, 0, 2, 5)
    )
    nodal = by_unknown.reshape(-1, kinds * 2 * points) @ mesh.jacobian_basis[: kinds * 2 * points]
    target = matrices[:, block.span, block.span].reshape(segments, count, mesh.size, count, mesh.size)
    target += nodal.reshape(segments, count, count, mesh.size, mesh.size).transpose(0, 1, 3, 2, 4)
    by_current = slopes[:, :, -1].transpose(2, 1, 0, 3).reshape(segments * count, -1)
    matrices[:, block.span, -1] = (by_current @ mesh.tests[: kinds * points]).reshape(segments, -1)
