"""A cell at an operating point in plain numbers: the one path that simulation and fitting both take."""

import contextlib
import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import threadpoolctl

from .._limits import MAX_NODES, MAX_SEGMENTS
from .._parts.layer import FlowLayer
from .._parts.part import with_number
from .._solver.chain import Chain, Residual
from .._solver.newton import Solution, moved
from .._solver.small_signal import SmallSignal, current_change
from .equations import Equations
from .layout import Resolution, layout_of
from .wiring import Wiring

_RESIDUAL_STEP = 1e-6
_SLOPE_STEP = 2e-4  # wider, since it differences slopes that are differences themselves
_MIN_NODES = 4


class Model(Equations):
    @classmethod
    def build(cls, wiring: Wiring, parts: Mapping[str, Any], refine: float = 1) -> "Model":
        layers = [parts[name] for name in wiring.layers]
        segments = max((layer.segments for layer in layers if isinstance(layer, FlowLayer)), default=1)
        base = Resolution(tuple(max(_MIN_NODES, layer.nodes) for layer in layers), segments)
        return cls(layout_of(wiring, base), parts).rescaled(refine, refine)

    def at(self, resolution: Resolution) -> "Model":
        return Model(layout_of(self.layout.wiring, resolution), self.parts)

    def rescaled(self, nodes: float | Sequence[float], segments: float = 1) -> "Model":
        """With the nodes of each layer, and the segments, multiplied."""
        old = self.layout.resolution
        factors = nodes if isinstance(nodes, Sequence) else [nodes] * len(old.nodes)
        counts = [
            min(max(round(n * f), _MIN_NODES), MAX_NODES) for n, f in zip(old.nodes, factors, strict=True)
        ]
        count = min(max(round(old.segments * segments), 1), MAX_SEGMENTS) if self.layout.inlet_rows else 1
        new = Resolution(tuple(counts), count)
        return self if new == old else self.at(new)

    def value(self, path: str) -> Any:
        root, *keys = self._keys(path)
        return functools.reduce(getattr, keys, self.parts[root])

    def with_values(self, values: Mapping[str, float]) -> "Model":
        """With other SI values, by dotted path. Nothing is checked."""
        parts = dict(self.parts)
        for path, value in values.items():
            root, *keys = self._keys(path)
            parts[root] = with_number(parts[root], tuple(keys), value)
        return Model(self.layout, parts)

    def _keys(self, path: str) -> list[str]:
        keys = path.split(".")
        return keys[1:] if keys[0] == "cell" and len(keys) > 2 else keys

    def small_signal(self, solution: Solution) -> SmallSignal:
        return SmallSignal(*self.small_signal_matrices(solution), self.ports)

    def series_impedance(self, omega: np.ndarray) -> np.ndarray:
        """What lies between the segments' shared voltage and the instrument."""
        cell = self.parts["cell"]
        return np.asarray(
            cell.hf_resistance - self.segment_resistance + 1j * omega * cell.cable_inductance * cell.area
        )

    def impedance(self, currents: np.ndarray, omega: np.ndarray) -> np.ndarray:
        """From the segments' currents for a unit voltage."""
        return np.asarray(len(currents) / currents.sum(axis=0) + self.series_impedance(omega))

    def gradients(
        self, solution: Solution, signal: SmallSignal, omega: np.ndarray, sizes: Mapping[str, float]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The segments' currents, and the change in Z (parameter, frequency) for a change of one size in each.

        This is the adjoint method. J and M are differenced along the tangent of the steady state, so its shift
        is included, and no problem is solved again.
        """
        changes = np.zeros((len(sizes), len(omega)), complex)
        inside = {}
        for row, (path, size) in enumerate(sizes.items()):
            if path.count(".") == 1 and path.startswith("cell."):
                upper, lower = self._pair(path, size)  # linear, so any step is exact
                changes[row] = (upper.series_impedance(omega) - lower.series_impedance(omega)) / 2
                if upper.segment_resistance == lower.segment_resistance:
                    continue
            inside[row] = (path, size)
        if not inside:
            return signal.currents(omega), changes
        states, adjoints = signal.states(omega), signal.adjoints(omega)
        currents = states[:, -1] * self.scales[-1]
        admittance = currents.mean(axis=0)
        for (row, (path, size)), tangent in zip(
            inside.items(), self._tangents(solution, inside), strict=True
        ):
            upper, lower = self._pair(path, _SLOPE_STEP * size)
            jacobians, masses = upper.small_signal_matrices(moved(self, solution, _SLOPE_STEP * tangent, 0))
            below = lower.small_signal_matrices(moved(self, solution, -_SLOPE_STEP * tangent, 0))
            jacobians -= below[0]
            masses -= below[1]
            change = current_change(states, adjoints, jacobians, masses, omega)
            changes[row] -= change / (2 * _SLOPE_STEP * admittance**2)
        return currents, changes

    def _tangents(self, solution: Solution, parameters: Mapping[int, tuple[str, float]]) -> Any:
        slopes = []
        for path, size in parameters.values():
            upper, lower = (model.residual(solution) for model in self._pair(path, _RESIDUAL_STEP * size))
            slopes.append(
                Residual(*((a - b) / (2 * _RESIDUAL_STEP) for a, b in zip(upper, lower, strict=True)))
            )
        return Chain(self.steady_jacobian(solution)[1], self.ports).corrections(slopes)[0]

    def _pair(self, path: str, step: float) -> tuple["Model", "Model"]:
        value = self.value(path)
        return self.with_values({path: value + step}), self.with_values({path: value - step})


@contextlib.contextmanager
def numerics() -> Iterator[None]:
    """One BLAS thread, since more only slow matrices this small; and no warnings from failed trial points."""
    with _controller().limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
        yield


@functools.cache
def _controller() -> Any:
    return threadpoolctl.ThreadpoolController()
