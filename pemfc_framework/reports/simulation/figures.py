"""The figures of a simulation."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from pemfc_framework.cell.transient import Transient
from pemfc_framework.fitting.result import Estimate
from pemfc_framework.plots import breakdown, steady_state
from pemfc_framework.plots.rendering import save_figure
from pemfc_framework.plots.spectra import plot_bode, plot_spectrum
from pemfc_framework.plots.style import curve_style, default_settings, new_figure, plain_text

from .simulation import Simulation

if TYPE_CHECKING:  # the plots package must be the first to import matplotlib
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLUMNS = 3


@default_settings()
def save_figures(simulation: Simulation, folder: Path) -> None:
    wanted = {
        "spectrum": (_spectrum, True),
        "breakdown": (_breakdown, True),
        "profiles": (_profiles, simulation.profiles),
        "channel": (_channel, len(simulation.spectrum.segments) > 1),
        "polarisation": (_polarisation, simulation.polarisation),
        "perturbation": (_perturbation, simulation.perturbations),
    }
    for stem, (draw, present) in wanted.items():
        if present:
            save_figure(draw(simulation), folder / stem)


@default_settings()
def save_transient(transient: Transient, folder: Path) -> None:
    figure, (ax,) = _grid(1, "Simulated transient")
    transient.plot(ax)
    save_figure(figure, folder / "transient")


def _spectrum(simulation: Simulation) -> Figure:
    figure, (nyquist, *bode) = _grid(3, f"Simulated impedance {_at(simulation)}")
    plot_spectrum(simulation.spectrum, nyquist)
    plot_bode(simulation.spectrum, bode)
    return figure


def _breakdown(simulation: Simulation) -> Figure:
    states = simulation.along_curve if len(simulation.along_curve) > 1 else [simulation.state]
    labels = [f"{state.current_density.magnitude:g} A/cm²" for state in states]
    exact = [
        {path: Estimate(value.magnitude, "", (None, None), True) for path, value in state.quantities.items()}
        for state in states
    ]
    kinds = [kind for kind in ("resistance", "loss") if breakdown.shares_of(exact[0], kind)]
    title = f"Simulated processes {_at(simulation)}" + ", and against the current" * (len(states) > 1)
    figure, (arcs, *panels) = _grid(1 + len(kinds), title)
    breakdown.draw_arcs(simulation.state, simulation.spectrum.frequency.magnitude, arcs)
    for kind, ax in zip(kinds, panels, strict=True):
        breakdown.draw_bars(kind, labels, [breakdown.shares_of(each, kind) for each in exact], ax)
    return figure


def _profiles(simulation: Simulation) -> Figure:
    shown = _varying(simulation)
    figure, panels = _grid(len(shown), f"Simulated steady profiles {_at(simulation)}")
    for (layer, name), ax in zip(shown, panels, strict=True):
        steady_state.plot_profile(simulation.profiles[layer], name, ax).set_title(
            plain_text(layer), loc="right"
        )
    if len(simulation.spectrum.segments) > 1:
        _legend(figure, panels[0], "z/L")
    return figure


def _channel(simulation: Simulation) -> Figure:
    values = simulation.state.along_channel()
    names = [name for name, value in values.items() if np.ndim(value) and name != "position"]
    figure, (*panels, nyquist) = _grid(len(names) + 1, f"Simulated along the channel {_at(simulation)}")
    for name, ax in zip(names, panels, strict=True):
        steady_state.plot_along_channel(values, name, ax)
    _legend(figure, steady_state.plot_local_spectra(simulation.spectrum, nyquist), "z/L")
    return figure


def _polarisation(simulation: Simulation) -> Figure:
    assert simulation.polarisation is not None
    figure, (ax,) = _grid(1, "Simulated polarisation curve")
    steady_state.plot_polarisation(simulation.polarisation, ax)
    return figure


def _perturbation(simulation: Simulation) -> Figure:
    parts = simulation.case.cell.parts
    shown = [(layer, name) for layer in simulation.profiles for name in parts[layer].unknowns]
    title = "Simulated amplitudes for 1 mA/cm², mean over the area\nsolid: real part; dashed: imaginary part"
    figure, panels = _grid(len(shown), title)
    for (layer, name), ax in zip(shown, panels, strict=True):
        for index, (hertz, amplitudes) in enumerate(simulation.perturbations.items()):
            style = {"color": curve_style(index)["color"], "label": f"{hertz:g} Hz"}
            steady_state.plot_perturbation(amplitudes[layer], name, ax, **style)
        ax.set_title(plain_text(layer), loc="right")
    _legend(figure, panels[0], "Frequency")
    return figure


def _varying(simulation: Simulation) -> list[tuple[str, str]]:
    """Each unknown, and each output that changes across its layer."""
    shown = []
    for layer, profile in simulation.profiles.items():
        unknowns = simulation.case.cell.parts[layer].unknowns
        # A characteristic frequency describes a whole layer.
        hidden = {"x", "frequency", *(f"{name}_{term}" for name in unknowns for term in ("flux", "source"))}
        for name, value in profile.items():
            varies = np.ptp(value.magnitude, axis=-1).max() > 1e-6 * np.abs(value.magnitude).max()
            if name in unknowns or (varies and name not in hidden):
                shown.append((layer, name))
    return shown


def _grid(count: int, title: str) -> tuple[Figure, list[Axes]]:
    figure, panels = new_figure(math.ceil(count / _COLUMNS), min(count, _COLUMNS), count=count)
    figure.suptitle(title)
    return figure, panels


def _legend(figure: Figure, ax: Axes, title: str) -> None:
    figure.legend(*ax.get_legend_handles_labels(), title=title, loc="outside right center", frameon=False)


def _at(simulation: Simulation) -> str:
    return f"at {simulation.state.current_density.m_as('A/cm^2'):g} A/cm²"
