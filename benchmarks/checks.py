"""Time the Kramers-Kronig test and the DRT. Each should take under 0.2 s for 100 points."""

import functools
import sys
import timeit

import numpy as np
from threadpoolctl import threadpool_limits

import pemfc_framework as pf

TARGET_SECONDS = 0.2


def simulated(points: int) -> pf.Spectrum:
    frequency = np.geomspace(1e5, 0.01, points)
    arcs = 0.2 / (1 + (1j * frequency / 100) ** 0.9) + 0.1 / (1 + 1j * frequency / 3)
    impedance = 0.05 + 2j * np.pi * frequency * 2e-7 + arcs - 0.05 / (1 + 1j * frequency / 0.1)
    noise = 0.005 * np.random.default_rng(0).normal(size=(points, 2)) @ [1, 1j]
    return pf.Spectrum(frequency, impedance * (1 + noise) * pf.quantity("1 ohm*cm^2"))


def main() -> int:
    missed = False
    for check in (pf.kramers_kronig, pf.drt):
        for points in (100, 1000):
            with threadpool_limits(1):
                seconds = np.median(
                    timeit.repeat(functools.partial(check, simulated(points)), number=1, repeat=7)
                )
            missed |= points == 100 and seconds > TARGET_SECONDS
            print(f"{check.__name__:15} {points:5} points {1000 * seconds:8.1f} ms")
    print(f"{TARGET_SECONDS} s for 100 points: {'MISSED' if missed else 'met'}")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
