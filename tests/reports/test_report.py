import csv
import os
import re
import shutil
import subprocess

import attrs
import numpy as np
import pytest
from matplotlib.image import imread

import pemfc_framework as pf
from pemfc_framework.plots.arrangement import arrange
from pemfc_framework.plots.kinds import FIT_KINDS
from pemfc_framework.plots.rendering import FigureSpec, render_figures
from pemfc_framework.reports import figure_selection
from pemfc_framework.reports.report import write_report

pytestmark = pytest.mark.filterwarnings("error:The figure")
DRAWN = len(FIT_KINDS.keys() - {"polarisation"})  # these fits have no curve


def page(folder):
    return (folder / "report.html").read_text(encoding="utf-8")


def numbers(folder, ending):
    (file,) = (folder / "figures").glob(f"*{ending}.csv")
    return list(csv.DictReader(file.read_text(encoding="utf-8").splitlines()))


def assert_nothing_is_cut_off(folder):
    for file in (folder / "figures").glob("*.png"):
        pixels = imread(file)
        assert min(pixels[[0, -1]].min(), pixels[:, [0, -1]].min()) == 1, file.name


def test_the_page_is_offline_and_its_links_lead_to_every_figure(single_report):
    html = page(single_report)
    assert "<script" not in html and "&lt;script&gt;" in html
    assert len(re.findall('src="data:image', html)) == html.count("src=") == DRAWN
    links = set(re.findall('href="figures/([^"]+)', html))
    assert links == {file.name for file in (single_report / "figures").glob("[!.]*")}
    assert len(links) == 3 * DRAWN
    assert_nothing_is_cut_off(single_report)


def test_the_page_opens_with_the_verdict_and_says_what_it_rests_on(single_report):
    html = page(single_report)
    assert html.index("Good fit") < html.index("<figure")
    for words in ("Student's", "assumed layer thicknesses", "arXiv:2601.09915", "ccl.thickness", "left out"):
        assert words in html


def test_the_csv_holds_the_numbers_of_the_figure(single_report, fit):
    rows = numbers(single_report, "nyquist")[::-1]
    assert [float(row["fit_imag_ohm_cm2"]) for row in rows] == pytest.approx(fit.fitted.impedance.m.imag)
    assert [row["used"] == "True" for row in rows] == list(fit.used)
    assert numbers(single_report, "saturation")[0]["spectrum"].startswith("'=1+1")


def test_a_study_has_the_figures_of_the_paper(campaign, tmp_path, monkeypatch):
    monkeypatch.setattr(figure_selection, "ALL_IN_BRIEF", 2)
    monkeypatch.setattr(figure_selection, "WORST", 0)
    write_report(campaign, tmp_path)
    assert len({row["quantity"] for row in numbers(tmp_path, "study-quantities")}) == 8
    for name in (
        "nyquist",
        "frequencies",
        "saturation",
        "pressure_gradient",
        "water_content",
        "local_current",
    ):
        assert len({row["spectrum"] for row in numbers(tmp_path, f"study-{name}")}) == 6
    assert "6 good, 1 failed" in page(tmp_path) and "no frequency column" in page(tmp_path)
    assert_nothing_is_cut_off(tmp_path)


@pytest.mark.slow
def test_a_large_study_draws_the_worst_fits_and_those_asked_for(fit):
    fits = [attrs.evolve(fit, rms=rms) for rms in np.linspace(0.01, 0.02, 300)]
    specs = figure_selection.fit_figures(fits, detail={7})
    assert list(specs) == [7, *range(295, 301)]
    assert len(specs[7]) == DRAWN > len(specs[300])
    assert "5 of 300 spectra" in figure_selection.study_figures(arrange(fits))[0].caption


def test_redrawing_removes_only_its_own_figures(single_report, tmp_path):
    shutil.copytree(single_report, tmp_path, dirs_exist_ok=True)
    (tmp_path / "figures" / "1-mine-nyquist.png").touch()
    write_report([pf.FailedFit("a", "unreadable")], tmp_path)
    assert [file.name for file in (tmp_path / "figures").glob("[!.]*")] == ["1-mine-nyquist.png"]
    assert "unreadable" in page(tmp_path)


def test_a_bare_cell_with_too_few_points_for_a_drt_keeps_the_rest(simulate_and_fit, tmp_path):
    cell = pf.standard_cell().replace(
        {"membrane": None, "cell.water_coupling": "inflow", "channel.segments": 1}
    )
    with pytest.warns(pf.PemfcWarning, match="drt was not drawn"):
        write_report([simulate_and_fit(cell, points=4, free=["ccl.capacitance"])], tmp_path)
    drawn = {file.stem.rpartition("-")[2] for file in (tmp_path / "figures").glob("*.svg")}
    usual = {"nyquist", "bode", "residuals", "kramers_kronig", "saturation", "pressure_gradient"}
    assert drawn == usual | {"processes", "resistances", "losses"}
    assert "a DRT needs at least 5" in page(tmp_path) and "simulated data" in page(tmp_path)


def test_a_panel_that_fails_does_not_cost_its_neighbour():
    panels = [("", lambda ax: 1 / 0), ("", lambda ax: [{"x": 1}])]
    (drawing,) = render_figures([FigureSpec("stem", "title", "caption", panels)])
    assert drawing.png and drawing.numbers == [{"x": 1}]
    assert drawing.problems == ("ZeroDivisionError: division by zero",)


_PROBE = """<iframe src="report.html" width="1200" onload="
const inner = this.contentDocument, root = inner.documentElement;
document.body.textContent = ['shown', [...inner.images].filter(image => image.naturalWidth).length,
  'overflow', root.scrollWidth > root.clientWidth,
  'title', inner.querySelector('h1').textContent].join(' ')"></iframe>"""


def test_a_browser_shows_every_figure_within_the_page(single_report, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        pytest.skip("Chromium is not on the PATH")
    shutil.copy(single_report / "report.html", tmp_path)
    (tmp_path / "probe.html").write_text(_PROBE)
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync --allow-file-access-from-files --dump-dom"
    )
    command = [browser, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}"]
    command += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command.append((tmp_path / "probe.html").as_uri())
    seen = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=180).stdout
    assert f"shown {DRAWN} overflow false title =1+1 &lt;script&gt;" in seen
