"""The values that need no model, in stored results and in the report. The spectra are simulated."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure

import pemfc_framework as pf
from pemfc_framework.study import run

HERTZ = np.geomspace(1e4, 0.01, 31)


def spectrum(arc):
    z = 0.002 + 2j * np.pi * HERTZ * 4e-9 + arc / (1 + 1j * HERTZ / 30)
    return pf.Spectrum(HERTZ, z * pf.quantity("1 ohm"), label=f"arc {arc}")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """An ageing series whose last fit fails, and a spectrum with no current."""
    fit_together = run.fit_together

    def failing(tasks, *more):
        if tasks[0].spectrum.label == "arc 0.012":
            raise pf.NoSolutionError("no steady state")
        return fit_together(tasks, *more)

    entries = [
        {"spectrum": spectrum(arc), "hours": hours, "operation.current_density": "0.5 A/cm^2"}
        for hours, arc in [(0, 0.01), (100, 0.011), (200, 0.012)]
    ]
    entries.append({"spectrum": spectrum(0.02), "hours": 300})
    case = pf.Case().replace({"cell.area": "25 cm^2"})
    study = pf.Study(entries, case, free=["cell.hf_resistance"], starts=1, against="hours")
    out = tmp_path_factory.mktemp("measured")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(run, "fit_together", failing)
        pf.fit_study(study, out=out, jobs=1, report=False, progress=False)
    return out


def test_every_fit_has_them_even_if_it_failed(folder):
    fits = json.loads((folder / "results.json").read_text())["fits"]
    assert [fit["status"] for fit in fits] == ["ok", "ok", "failed", "failed"]
    values = [fit["measured"]["lf_resistance"] for fit in fits]
    assert [each["value"] for each in values] == pytest.approx([0.3, 0.325, 0.35, 0.55], rel=1e-4)
    assert {each["unit"] for each in values} == {"ohm*cm^2"}


def test_a_failed_fit_counts_in_the_trends(folder):
    ax = pf.load_results(folder).plot("measured.lf_resistance", Figure().subplots())
    np.testing.assert_allclose(ax.lines[0].get_xydata(), [[0, 0.3], [100, 0.325], [200, 0.35]], rtol=1e-4)


@pytest.mark.slow
def test_the_report_shows_the_change(folder, pemfc):
    pemfc("report", folder, "--jobs", "1")
    page = (folder / "report.html").read_text("utf-8")
    assert "Low-frequency resistance</td><td><b>+16.7 %, beyond the intervals" in page
    assert (folder / "figures" / "study-measured.png").exists()
