"""What a cycle of an H2/N2 voltammogram tells, from the gap between its branches and from their mean.

Charge that is stored flows one way on the way up and the other on the way down, so it opens the gap. Steady
currents, such as crossover and hydrogen evolution, move both branches alike.
"""

from typing import NamedTuple

import numpy as np

from pemfc_framework.typing import RealArray

from .legs import Leg, legs_of

DOUBLE_LAYER_WINDOW = (0.4, 0.5)  # V: above the adsorption of hydrogen, and below the oxides of platinum
MONOLAYER_CHARGE = 210e-6  # C/cm², of hydrogen on polycrystalline platinum
_JITTER = 0.1  # of the range of voltage
_FEWEST_POINTS = 8  # in a branch
_FULL = 0.9  # the share of the widest cycle's range that makes a cycle complete
_GRID = 0.001  # V
_HYDROGEN_REACHED = 0.15  # V: a sweep that turns above this misses most of the adsorbed hydrogen
# Evolved hydrogen is oxidised again in a peak below the first, which has died away by the second.
_EVOLUTION_PEAK, _EVOLUTION_END = 0.09, 0.16  # V


class Cycle(NamedTuple):
    """Both branches on one rising grid of voltages, with the current as it was given."""

    voltage: RealArray
    up: RealArray
    down: RealArray
    legs: tuple[Leg, Leg]

    @property
    def sign(self) -> int:
        """1 if an anodic current is positive, as it then is larger on the way up."""
        return 1 if np.median(self.up - self.down) >= 0 else -1

    @property
    def charging(self) -> RealArray:
        """Half the gap between the branches."""
        return self.sign * (self.up - self.down) / 2

    @property
    def steady(self) -> RealArray:
        """The mean of the branches, positive where anodic."""
        return self.sign * (self.up + self.down) / 2

    @property
    def window(self) -> tuple[float, float]:
        """Where the double layer is read: the usual voltages, or else the middle third of the sweep."""
        low, high = float(self.voltage[0]), float(self.voltage[-1])
        if low < DOUBLE_LAYER_WINDOW[0] and high > DOUBLE_LAYER_WINDOW[1]:
            return DOUBLE_LAYER_WINDOW
        return low + (high - low) / 3, high - (high - low) / 3

    def in_window(self, values: RealArray) -> float:
        return float(np.interp(np.linspace(*self.window, 201), self.voltage, values).mean())

    @property
    def hydrogen_window(self) -> tuple[float, float] | None:
        """From the lower turn, or from where hydrogen evolves, to the double layer's window."""
        if self.window != DOUBLE_LAYER_WINDOW or self.voltage[0] > _HYDROGEN_REACHED:
            return None
        below = self.voltage < DOUBLE_LAYER_WINDOW[0]
        voltage, charging = self.voltage[below], self.charging[below]
        peak = voltage[np.argmax(charging)]
        if peak > _EVOLUTION_PEAK or charging.max() < 1.5 * charging[voltage > _EVOLUTION_END].max():
            return float(voltage[0]), DOUBLE_LAYER_WINDOW[0]
        flank = (voltage >= peak) & (voltage <= _EVOLUTION_END)
        # The foot of the peak is where its flank sags furthest below a straight line.
        chord = np.interp(voltage[flank], voltage[flank][[0, -1]], charging[flank][[0, -1]])
        return float(voltage[flank][np.argmax(chord - charging[flank])]), DOUBLE_LAYER_WINDOW[0]

    @property
    def hydrogen_peaks(self) -> float | None:
        """Their area above the double layer's current, as current times voltage."""
        if self.hydrogen_window is None:
            return None
        voltage = np.linspace(*self.hydrogen_window, 801)
        excess = np.interp(voltage, self.voltage, self.charging) - self.in_window(self.charging)
        return float(np.trapezoid(excess, voltage))


def complete_cycles(voltage: RealArray) -> list[tuple[Leg, Leg]]:
    """Pairs of a way up and a way down that cover the range, in order, counted back from the end."""
    legs = [leg for leg in legs_of(voltage, _JITTER) if leg.size >= _FEWEST_POINTS]
    spans = [abs(voltage[leg.last] - voltage[leg.first]) for leg in legs]
    widest = max(map(min, spans, spans[1:]), default=0)
    full = [leg for leg, span in zip(legs, spans, strict=True) if span >= _FULL * widest]
    pairs = []
    while len(full) > 1:
        later = full.pop()
        if full[-1].rises != later.rises:
            pairs.append((full.pop(), later))
    return pairs[::-1]


def last_cycle(voltage: RealArray, current: RealArray) -> Cycle | None:
    """The last complete one, by which the surface has settled best."""
    if not (pairs := complete_cycles(voltage)):
        return None
    up, down = sorted(pairs[-1], key=lambda leg: not leg.rises)
    ways = [_with_rest_of_cycle(voltage, leg) for leg in (up, down)]
    low, high = max(voltage[way].min() for way in ways), min(voltage[way].max() for way in ways)
    if high <= low:
        return None
    grid = np.linspace(low, high, int(np.clip((high - low) / _GRID, 50, 2000)))
    branches = [_on_grid(grid, voltage[way], current[way]) for way in ways]
    return Cycle(grid, branches[0], branches[1], (up, down))


def _with_rest_of_cycle(voltage: RealArray, leg: Leg) -> np.ndarray:
    """The leg's points. One cycle that starts in mid-range has the rest of a branch at its other end."""
    legs = legs_of(voltage, _JITTER)
    parts = [each for each in legs if each.rises == leg.rises] if len(legs) == 3 else [leg]
    points = np.arange(leg.first, leg.last + 1)
    low, high = voltage[points].min(), voltage[points].max()
    others = [np.arange(each.first, each.last + 1) for each in parts]
    return np.concatenate(
        [points, *(each[(voltage[each] < low) | (voltage[each] > high)] for each in others)]
    )


def _on_grid(grid: RealArray, voltage: RealArray, current: RealArray) -> RealArray:
    """Points at one voltage, as on a staircase, are averaged."""
    levels, codes = np.unique(voltage, return_inverse=True)
    return np.interp(grid, levels, np.bincount(codes, current) / np.bincount(codes))


def scan_rate_of(cycle: Cycle, voltage: RealArray, time: RealArray) -> float | None:
    """The slope of the voltage in the middle of both branches, away from any rest at the turns."""
    low, high = np.quantile(cycle.voltage, [0.15, 0.85])
    rates = []
    for leg in cycle.legs:
        volts, seconds = voltage[leg.points], time[leg.points]
        middle = (volts >= low) & (volts <= high) & np.isfinite(seconds)
        if middle.sum() > 1 and np.ptp(volts[middle]) > 0 and (np.diff(seconds[middle]) >= 0).all():
            seconds_per_volt = abs(np.polyfit(volts[middle], seconds[middle] - seconds[middle][0], 1)[0])
            rates += [1 / seconds_per_volt] if seconds_per_volt > 0 else []
    return float(np.mean(rates)) if rates else None


def is_voltammogram(voltage: RealArray, current: RealArray) -> bool:
    """Whether the branches stand apart, without each being the curve of a cell under load."""
    cycle = last_cycle(voltage, current)
    if (
        cycle is None
        or np.ptp(cycle.voltage) < 0.1
        or not all(_is_ramp(voltage[x.points]) for x in cycle.legs)
    ):
        return False
    size = np.quantile(np.abs([cycle.up, cycle.down]), 0.9)
    loads = [sign * np.array([cycle.up, cycle.down]) for sign in (1, -1)]
    if any(all(_is_under_load(cycle.voltage, branch, size) for branch in load) for load in loads):
        return False
    short_circuit = np.median(np.diff(cycle.steady)) * np.arange(cycle.voltage.size)
    spread = min(
        np.ptp(np.quantile(each, [0.2, 0.8])) for each in (cycle.steady, cycle.steady - short_circuit)
    )
    return bool(np.mean(cycle.charging > 0) > 0.8 and np.median(cycle.charging) > 0.1 * spread)


def _is_ramp(voltage: RealArray) -> bool:
    """Whether it passes through the middle of its range in even steps, unlike a cell that settles."""
    share = (voltage - voltage.min()) / np.ptp(voltage)
    counts = np.histogram(share, bins=3, range=(0.1, 0.9))[0]
    return bool(counts.min() > 0.4 * counts.max())


def _is_under_load(voltage: RealArray, current: RealArray, size: float) -> bool:
    """Whether the current has one sign, and falls to a fraction of itself as the voltage rises."""
    low, high = current[: current.size // 4].mean(), current[-current.size // 4 :].mean()
    falls = np.ptp(current) > 0 and np.corrcoef(voltage, current)[0, 1] < -0.7
    return bool(falls and np.quantile(current, 0.1) > -0.05 * size and high < 0.6 * low)
