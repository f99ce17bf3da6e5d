"""The local impedance of each segment of a channel."""

from pemfc_framework._numerics.stations import averaging
from pemfc_framework.typing import ComplexArray, RealArray

from .doubts import Doubt
from .small_signal import SmallSignal, local_stations
from .steady import Solved


def local_impedances(solved: Solved, omega: RealArray, count: int) -> tuple[ComplexArray, list[Doubt]]:
    """The shared voltage over each segment's mean current density, as (segment, frequency)."""
    signal, layout = SmallSignal(solved), solved.model.layout
    transfer, fine = signal.spectrum(omega).transfer, local_stations(layout)
    admittance = layout.wave_stations.weights @ signal.wave(transfer).currents
    currents = averaging(fine, count) @ signal.wave(transfer, fine).currents
    return (currents.mean(axis=0) / (currents * admittance))[:, : len(omega)], []  # they add up to the total
