"""Plot the error of the default case against the time for one spectrum."""

import numpy as np
from matplotlib.figure import Figure
from timing import FREQUENCIES, seconds, spectrum_work

import pemfc_framework as pf


def plot(path, baselines):
    """``baselines`` holds the time and the spectrum of each other method, by name."""
    standard, operation = pf.standard_cell(), pf.Operation()
    converged = standard.impedance(operation, FREQUENCIES, refine=5)

    def error(impedance):
        return 100 * np.abs(impedance / converged.impedance.magnitude - 1).max()

    figure = Figure(figsize=(6, 3.8), layout="constrained")
    ax = figure.subplots()
    points = []
    for refine in (1, 2, 3):
        impedance = standard.impedance(operation, FREQUENCIES, refine=refine).impedance.magnitude
        points.append((seconds(spectrum_work(standard, refine=refine), 9), error(impedance)))
        ax.annotate(refine, points[-1], xytext=(6, 3), textcoords="offset points")
    ax.loglog(*zip(*points, strict=True), "o-", color="#0072B2", label="this framework, by refine")
    for (name, (time, impedance)), marker in zip(baselines.items(), "sD", strict=False):
        ax.loglog(time, error(impedance), marker, color="#D55E00", label=f"{name}, 8 segments")
    ax.set(xlabel="CPU time for one spectrum / s", ylabel="Largest error in Z / %")
    ax.legend(loc="center right")
    figure.savefig(path, dpi=120)
