"""From the columns of a file to spectra: skip unusable rows, and split the rest into sweeps."""

from collections.abc import Sequence
from typing import TypeVar

import attrs
import numpy as np

from pemfc_framework._limits import MAX_POINTS, MAX_SWEEPS
from pemfc_framework._units.parse import parse_unit, registry
from pemfc_framework.errors import InputError
from pemfc_framework.typing import Quantity

from ..polarisation_curve import PolarisationCurve
from ..spectrum import Spectrum
from ..voltammogram import Voltammogram
from .rows import name_rows, skipped_rows
from .sweeps import lost_decimal_marks, split_sweeps
from .units import Unit

DirectCurrent = PolarisationCurve | Voltammogram
Measured = TypeVar("Measured", bound=Spectrum | DirectCurrent)

LARGEST = 1e30  # instruments mark an overload with a value near the largest float
NO_NUMBER = "a value is missing, NaN or not a number, or is a logger's mark such as -999"


def complex_from(real: np.ndarray, imag: np.ndarray) -> np.ndarray:
    return np.asarray(real, dtype=float) + 1j * np.asarray(imag, dtype=float)


def is_reversed(impedance: np.ndarray) -> bool:
    """Whether Re Z is negative nearly throughout, as with swapped leads. At one end it may well be."""
    return bool(np.sum(impedance.real < 0) > 4 * np.sum(impedance.real > 0))


@attrs.frozen(eq=False)
class Points:
    """Every row of one table, with frequency in Hz and current in A."""

    rows: np.ndarray = attrs.field(converter=np.asarray)
    frequency: np.ndarray
    impedance: np.ndarray
    current: np.ndarray | None = None
    cycle: np.ndarray | None = None
    single: bool = False  # known to be one sweep, however the frequency turns

    def select(self, chosen: np.ndarray) -> "Points":
        current, cycle = (None if each is None else each[chosen] for each in (self.current, self.cycle))
        return Points(
            self.rows[chosen], self.frequency[chosen], self.impedance[chosen], current, cycle, self.single
        )

    def faults(self) -> dict[str, np.ndarray]:
        """Which rows are unusable, by cause."""
        size = np.abs(self.impedance)
        no_number = ~((np.abs(self.frequency) < LARGEST) & (size < LARGEST))
        no_frequency = ~no_number & (self.frequency < 1 / LARGEST)
        return {
            NO_NUMBER: no_number,
            "the frequency is zero or negative": no_frequency,
            "the impedance is zero": ~no_number & ~no_frequency & (size < 1 / LARGEST),
        }

    def sweeps(self) -> list["Points"]:
        """The usable rows of each sweep."""
        faults = self.faults()
        usable = self.select(~np.any(list(faults.values()), axis=0))
        if usable.rows.size == 0:
            causes = [
                f"in {name_rows(self.rows[bad].tolist())} {why}" for why, bad in faults.items() if bad.any()
            ]
            cause = "; ".join(causes) or "the table is empty, so the run was aborted or the file is truncated"
            raise InputError(f"no row holds an impedance: {cause}. Export the impedance measurement again.")
        if (wrong := usable.rows[lost_decimal_marks(usable.frequency)]).size:
            raise InputError(
                f"the frequencies in {name_rows(wrong.tolist())} are out of order by a power of ten, "
                "as if they had lost their decimal mark. Export the file again, without a spreadsheet."
            )
        sweeps = (
            [np.arange(usable.rows.size)] if self.single else split_sweeps(usable.frequency, usable.cycle)
        )
        if len(sweeps) > MAX_SWEEPS:
            raise InputError(f"it has {len(sweeps)} sweeps, and the limit is {MAX_SWEEPS}. Split the file.")
        if (longest := max(map(len, sweeps))) > MAX_POINTS:
            raise InputError(f"a sweep has {longest} points, and the limit is {MAX_POINTS}. Thin it out.")
        found = [usable.select(sweep) for sweep in sweeps]
        if self.cycle is not None and len(order := dict.fromkeys(self.cycle.tolist())) == len(found):
            # Where the rows of several sweeps alternate, a skipped first row must not renumber them.
            ranks = {label: rank for rank, label in enumerate(order)}
            found.sort(key=lambda sweep: 0 if sweep.cycle is None else ranks.get(sweep.cycle[0], 0))
        return found

    def spectra(
        self, *, unit: str = "ohm", area: float | None = None, notices: Sequence[str] = ()
    ) -> list[Spectrum]:
        """A spectrum for each sweep, which names the rows skipped within or after it. ``area`` is in cm²."""
        sweeps = self.sweeps()
        own = [[*notices, *_repeats_notice(sweep)] for sweep in sweeps]
        for cause, bad in self.faults().items():
            owners = np.searchsorted([sweep.rows[0] for sweep in sweeps[1:]], self.rows[bad])
            for owner in np.unique(owners):
                own[owner].append(skipped_rows(self.rows[bad][owners == owner].tolist(), cause))
        return [
            Spectrum(
                sweep.frequency,
                registry.Quantity(sweep.impedance, parse_unit(unit)),
                current=_mean_current(sweep.current),
                area=registry.Quantity(area, parse_unit("cm^2")) if area and area > 0 else None,
                notices=told,
            )
            for sweep, told in zip(sweeps, own, strict=True)
        ]


def _repeats_notice(sweep: Points) -> list[str]:
    distinct = np.unique(sweep.frequency).size
    if sweep.rows.size < 1.5 * distinct:
        return []
    return [
        f"The {sweep.rows.size} points have only {distinct} different frequencies, and are taken as one "
        "spectrum. If a column tells several apart, name it with --columns cycle=COLUMN."
    ]


def with_notices(measured: Measured, *notices: str) -> Measured:
    return attrs.evolve(measured, notices=(*measured.notices, *notices)) if notices else measured


def as_polar(points: Points, angle: Unit) -> Points:
    """The points, with what stands as real and imaginary part taken as modulus and phase."""
    return attrs.evolve(
        points, impedance=points.impedance.real * np.exp(1j * angle.factor * points.impedance.imag)
    )


def upright(points: Points) -> Points:
    """Swapped leads reverse both parts. That is named later, and must not be taken for a matter of sign."""
    return attrs.evolve(points, impedance=-points.impedance) if is_reversed(points.impedance) else points


def _mean_current(current: np.ndarray | None) -> Quantity | None:
    if current is None or not (known := np.abs(current) < LARGEST).any():
        return None
    return registry.Quantity(float(current[known].mean()), parse_unit("A"))
