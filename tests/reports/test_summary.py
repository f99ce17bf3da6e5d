"""summary.xlsx, read back by another library than the one that wrote it."""

import zipfile

import attrs
import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

import pemfc_framework as pf
from pemfc_framework.plots.arrangement import arrange
from pemfc_framework.reports.report import discard_report
from pemfc_framework.reports.summary import write_summary
from pemfc_framework.reports.workbook import Sheet, write_workbook

SLOPE = "Tafel slope (mV/decade)"


def records(file, sheet):
    header, *rows = CalamineWorkbook.from_path(file).get_sheet_by_name(sheet).to_python()
    return [dict(zip(header, row, strict=True)) for row in rows]


def written(fits, folder):
    write_summary(fits, arrange(fits), folder)
    return folder / "summary.xlsx"


def test_each_spectrum_has_a_row_with_its_conditions_and_intervals(campaign, fit, tmp_path):
    rows = records(written(campaign, tmp_path), "Summary")
    assert [row["Spectrum"] for row in rows] == [each.label for each in campaign]
    assert (rows[0]["Current density (A/cm²)"], rows[0]["Relative humidity (%)"]) == pytest.approx((0.8, 50))
    slope = fit.parameters["ccl.kinetics.slope"]
    assert rows[0][SLOPE] == pytest.approx(1000 * np.log(10) * slope.value)
    assert rows[0]["Tafel slope, 95 % to (mV/decade)"] == pytest.approx(2302.585 * slope.interval[1], 1e-3)
    assert (rows[-1]["Fit"], rows[-1][SLOPE], rows[-1]["Notes"]) == ("failed", "", "no frequency column")


def test_what_the_data_do_not_determine_is_left_empty(variant, poor, fit, tmp_path):
    vague = attrs.evolve(fit.quantities["ccl.tafel_slope"], determined=False, interval=(50, None))
    file = written([variant("vague", estimates={"ccl.tafel_slope": vague}), poor("poor")], tmp_path)
    first, second = records(file, "Summary")
    assert (first[SLOPE], first["Tafel slope, 95 % from (mV/decade)"], second[SLOPE]) == ("", 50, "")
    assert "Undetermined: Tafel slope" in first["Notes"]
    assert {row["Spectrum"] for row in records(file, "Losses")} == {"vague"}


def test_values_that_need_no_model_stand_also_for_a_failed_fit(fit, tmp_path):
    file = written([pf.FailedFit("a", "no steady state", measured=fit.measured)], tmp_path)
    largest = fit.spectrum.impedance.magnitude[fit.used].real.max()
    assert records(file, "Summary")[0]["Measured low-frequency resistance (Ω cm²)"] == pytest.approx(largest)
    assert any(row["Unit"] == "Hz" for row in records(file, "Measured"))


def test_there_are_at_most_30_columns(variant, fit, tmp_path):
    many = {f"plugin.p{number}": fit.parameters["ccl.kinetics.slope"] for number in range(20)}
    fits = [variant(f"{j}", j, j, parameters=many) for j in (0.5, 1)]
    assert 28 <= len(records(written(fits, tmp_path), "Summary")[0]) <= 30


def test_the_data_stand_beside_the_fit_and_no_loss_rests_on_an_assumed_exchange_current(
    fit, variant, tmp_path
):
    exact = {p: attrs.evolve(e, determined=True) for p, e in fit.quantities.items()}
    file = written([variant("a", estimates=exact, assumed={"ccl.kinetics.exchange_current": "1"})], tmp_path)
    points = records(file, "Data and fit")
    data, model = (
        np.array(
            [row[f"{side}Re Z (Ω cm²)"] + 1j * row[f"{side}Im Z (Ω cm²)"] for row in points if row["Used"]]
        )
        for side in ("", "Fitted ")
    )
    assert np.sqrt(np.mean(np.abs(model / data - 1) ** 2)) == pytest.approx(fit.rms)
    *processes, total = records(file, "Losses")
    assert sum(row["Resistance (mΩ cm²)"] for row in processes) == pytest.approx(total["Resistance (mΩ cm²)"])
    assert [row["Process"] for row in (*processes, total) if row["Loss (mV)"] == ""] == ["Kinetic", "Total"]


def test_the_report_brings_it_and_a_label_is_no_formula(single_report, hostile):
    file = single_report / "summary.xlsx"
    assert records(file, "Summary")[0]["Spectrum"] == hostile.label.replace("\x1b", " ")
    with zipfile.ZipFile(file) as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())


@settings(max_examples=15)
@given(
    st.lists(st.text(min_size=1) | st.sampled_from(["=A1", "#N/A", "_x0041_", "1e3", "\ud800"]), min_size=1)
)
def test_any_text_stays_text(tmp_path_factory, texts):
    file = tmp_path_factory.mktemp("book") / "book.xlsx"
    write_workbook(file, [Sheet("a", ["text"], [[f"{text}."] for text in texts] + [["#N/A"]])])
    assert {cell.data_type for (cell,) in openpyxl.load_workbook(file)["a"]} == {"s"}
    for text, row in zip(texts, records(file, "a"), strict=False):
        assert row["text"].strip() == f"{text}.".strip() or not text.isprintable()


def test_a_workbook_that_the_user_changed_is_kept(fit, tmp_path):
    file = written([fit], tmp_path)
    discard_report(tmp_path)
    assert not file.exists()
    written([fit], tmp_path).write_bytes(b"with my charts")
    discard_report(tmp_path)
    with pytest.warns(pf.PemfcWarning, match="is kept as"):
        assert records(written([fit], tmp_path), "Summary")
    assert (tmp_path / "summary-kept-1.xlsx").read_bytes() == b"with my charts"
