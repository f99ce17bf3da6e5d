"""A design that shares no name with the paper's cell."""

import numpy as np
import pytest

import pemfc_framework as pf
from pemfc_framework.reports.report import write_report
from pemfc_framework.reports.terminal import print_summary

pytestmark = pytest.mark.filterwarnings("error:The figure")


@pf.define
class Slab(pf.Layer):
    unknowns = {"potential": pf.Unknown("0.1 V", flux="1 A/cm^2")}
    thickness = pf.parameter("20 um")
    conductivity = pf.parameter("0.02 S/cm", bounds=("1e-3 S/cm", "1 S/cm"), free=True)
    capacity = pf.parameter("20 F/cm^3", bounds=("1 F/cm^3", "100 F/cm^3"), free=True)
    leak = pf.parameter("2000 S/cm^3", bounds=("100 S/cm^3", "1e5 S/cm^3"), free=True)

    def balances(self, point):
        flux, source = -self.conductivity * point.gradient.potential, -self.leak * point.potential
        return {"potential": pf.Balance(storage=self.capacity * point.potential, flux=flux, source=source)}

    def outputs(self, point):
        return {"heat": (self.leak * point.potential**2, "W/cm^3")}


@pf.define
class Contact(pf.Coupler):
    def conditions(self, left, right):
        back = right.opposite
        return [
            right.condition("potential", right.flux.potential, right.current_density),
            back.condition("potential", back.flux.potential, 0 * right.current_density),
            right.terminal(right.potential),
        ]


@pytest.fixture(scope="module")
def fits(simulate_and_fit):
    cell = pf.Cell({"contact": Contact(), "slab": Slab()})
    points = (pf.Operation(current_density=f"{current} A/cm^2") for current in (0.2, 0.5))
    return [simulate_and_fit(cell, point) for point in points]


def test_the_terminal_lists_its_parameters(fits, capsys):
    print_summary(fits)
    opening, table = capsys.readouterr().out.split("\n#  spectrum")
    heading, _, first = table.splitlines()[:3]
    assert "- slab.conductivity is " in opening
    assert "slab.conductivity" in heading and "slab.leak" in heading
    assert any(float(word) == pytest.approx(2000, rel=0.02) for word in first.split()[3:])


def test_the_report_shows_its_parameters_and_profiles(fits, tmp_path):
    write_report(fits, tmp_path)
    html = (tmp_path / "report.html").read_text("utf-8")
    assert "slab.leak" in html.partition('id="summary"')[2].partition("</thead>")[0]
    assert "retention" not in html and "Oxygen transport" not in html
    assert "slab.capacity" in (tmp_path / "figures" / "study-quantities.csv").read_text("utf-8")
    assert (tmp_path / "figures" / "study-profile_slab_potential.png").is_file()


def test_a_profile_follows_the_transmission_line(fits, ax):
    x, potential = fits[0].plot("profile_slab_potential", ax).lines[0].get_data()
    assert potential / potential[-1] == pytest.approx(np.cosh(1e-4 * (x[-1] - x) * 1e5**0.5), rel=0.01)
