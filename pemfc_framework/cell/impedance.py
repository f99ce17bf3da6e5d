"""A computed spectrum."""

import functools
from collections.abc import Callable, Mapping

import attrs

from pemfc_framework.data.spectrum import Spectrum
from pemfc_framework.typing import Quantity


@attrs.frozen(eq=False, repr=False, slots=False)
class Impedance(Spectrum):
    """A `Spectrum` of one cell in Ω cm², as the model gives it.

    Attributes:
        gradients: dZ/dp for each parameter asked for, by path, the shift of the steady state included.
        warnings: Reasons to doubt it, those of the steady state included.
    """

    _segments: Quantity | Callable[[], Quantity] = attrs.field(kw_only=True)
    gradients: Mapping[str, Quantity] = attrs.field(kw_only=True)
    warnings: tuple[str, ...] = attrs.field(kw_only=True)

    @functools.cached_property
    def segments(self) -> Quantity:
        """The local impedance, (segment, frequency), from inlet to outlet.

        It is the shared voltage over the segment's mean current density, so it leaves out the cable, series
        elements and a lumped ``hf_resistance``.
        """
        return self._segments() if callable(self._segments) else self._segments

    def __getstate__(self) -> dict[str, object]:
        """The segments are computed now, so that no model has to travel."""
        fields = {field.name: getattr(self, field.name) for field in attrs.fields(type(self))}
        return fields | {"_segments": self.segments}

    def __setstate__(self, state: dict[str, object]) -> None:
        for name, value in state.items():
            object.__setattr__(self, name, value)
