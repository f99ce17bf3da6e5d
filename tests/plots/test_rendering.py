"""The files of a figure, against what matplotlib itself makes of it."""

import os
import re
import subprocess
import sys
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.image import imread
from scipy.ndimage import minimum_filter

import pemfc_framework as pf
from pemfc_framework.plots.panel import log_ticks
from pemfc_framework.plots.rendering import save_figure
from pemfc_framework.plots.steady_state import plot_polarisation, plot_profile
from pemfc_framework.plots.style import default_settings, new_figure


def drawn():
    figure, (ax,) = new_figure()
    ax.errorbar([1, 2, 30], [3, 1, 2], [0.2, 0.3, 0.4], fmt="o--", label=r"$D_\mathrm{ox}$ in Ω")
    ax.set(xlim=(0, 20), yscale="log", ylim=(0.05, 200))
    log_ticks(ax.yaxis)
    ax.legend(loc="upper left")
    return figure, ax


@default_settings()
def test_lines_text_and_ticks_fall_where_matplotlib_puts_them(tmp_path):
    (ours, placed), (theirs, ax) = drawn(), drawn()
    save_figure(ours, tmp_path / "a")
    theirs.set(dpi=200, layout_engine="none")
    ax.set_position(placed.get_position())
    canvas = FigureCanvasAgg(theirs)
    canvas.draw()
    images = imread(tmp_path / "a.png")[..., 0], np.asarray(canvas.buffer_rgba())[..., 0] / 255
    for first, second in (images, images[::-1]):
        assert (first < 0.3).sum() > 5000
        assert minimum_filter(second, 7)[first < 0.3].max() < 0.7  # within a point


@default_settings()
def test_the_svg_defines_all_that_it_uses(tmp_path):
    for _ in range(2):  # the second takes its letters from the cache
        save_figure(drawn()[0], tmp_path / "a")
    defined = {element.get("id") for element in ElementTree.parse(tmp_path / "a.svg").iter()}
    used = set(re.findall(r'href="#([^"]+)', (tmp_path / "a.svg").read_text("utf-8")))
    assert len(used) > 10 and used <= defined


@default_settings()
def test_a_common_power_of_ten_goes_into_the_label(tmp_path):
    figure, (ax,) = new_figure()
    ax.plot([1e-6, 3e-6], [1e5, 2e5])
    ax.set(xlabel="t / s", ylabel="p / (N/m²)")
    save_figure(figure, tmp_path / "a")
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("t / (10⁻⁶ s)", "p / (10⁵ N/m²)")


USERS_SETTINGS = {
    "text.usetex": True,
    "font.family": "serif",
    "font.size": 22,
    "mathtext.fontset": "stix",
    "savefig.bbox": "tight",
    "savefig.transparent": True,
    "svg.fonttype": "none",
    "figure.autolayout": True,
    "axes.grid": True,
    "axes.facecolor": "black",
}


@pytest.mark.parametrize("command", ["simulate", "closures", "sensitivity", "check"])
def test_a_users_settings_change_no_file(pemfc, tmp_path, command):
    hertz = np.geomspace(1e3, 0.1, 21)
    arc = 1 / (1 + 1j * hertz / 10)
    rows = np.column_stack([hertz, arc.real, arc.imag])
    np.savetxt(tmp_path / "a.csv", rows, delimiter=",", header="frequency_Hz,real_ohm,imag_ohm", comments="")
    words = {
        "simulate": ["--set", "channel.segments=1"],
        "closures": ["isotherm"],
        "sensitivity": ["--free", "gdl.diffusivity", "--frequencies", 100, 1, 5],
        "check": [tmp_path / "a.csv"],
    }[command]
    assert pemfc(command, *words, "--out", tmp_path / "plain")[0] == 0
    with matplotlib.rc_context(USERS_SETTINGS):
        assert pemfc(command, *words, "--out", tmp_path / "styled")[0] == 0
        assert matplotlib.rcParams["font.size"] == 22
    plain, styled = ({f.name: f.read_bytes() for f in (tmp_path / d).glob("*g")} for d in ("plain", "styled"))
    assert plain and [name for name in plain if plain[name] != styled[name]] == []


def test_a_backend_that_is_missing_does_not_stop_the_files():
    command = [sys.executable, "-c", "import pemfc_framework.reports.simulation.figures"]
    assert subprocess.run(command, env=os.environ | {"MPLBACKEND": "missing"}).returncode == 0


def test_an_electrolysers_curve_rises(ax):
    class Curve:
        current_density = pf.quantity(["-0.1 A/cm^2", "-2 A/cm^2"])
        voltage = ir_corrected = pf.quantity(["1.5 V", "1.9 V"])

    plot_polarisation(Curve, ax)
    assert ax.lines[0].get_xydata().tolist() == [[0.1, 1.5], [2, 1.9]]
    assert ax.get_xlabel() == "|Current density| / (A/cm²)"


@pytest.mark.parametrize("level", [8.5, -8.5])
def test_rounding_errors_do_not_fill_the_panel_of_a_constant(ax, level):
    values = level + 1e-10 * np.arange(3)[None]
    plot_profile(
        {"x": np.arange(3) * pf.quantity("1 um"), "oxygen": values * pf.quantity("1 mol/m^3")}, "oxygen", ax
    )
    assert np.ptp(ax.get_ylim()) > 0.5


def test_a_change_in_the_fifth_digit_looks_flat(ax):
    profile = {
        "x": np.arange(2) * pf.quantity("1 um"),
        "s": [[0.379025, 0.379045]] * pf.quantity("1 mol/m^3"),
    }
    assert np.ptp(plot_profile(profile, "s", ax).get_ylim()) > 0.03


def test_points_left_out_of_a_curve_neither_cover_nor_shrink_it(ax):
    current = np.r_[np.linspace(0.1, 1, 10), 1.2, 9]
    curve = pf.PolarisationCurve(
        current * pf.quantity("1 A/cm^2"), (0.9 - 0.09 * current) * pf.quantity("1 V")
    )
    pf.CurveFit(curve, current <= 1, curve.voltage.magnitude, 0.003).plot(ax)
    *shown, left_out = ax.lines
    assert left_out.zorder < min(line.zorder for line in shown)
    assert 1.2 < ax.get_xlim()[1] < 2
