"""The second promise: a case, a study and its results, as each release stored them, open whole."""

import json
import tomllib
from pathlib import Path

import pytest

import pemfc_framework as pf

# Never write these files again: every release must open them as they are.
FORMAT_1 = Path(__file__).parents[1] / "study" / "format_1"
SECOND = Path(__file__).parent / "second" / "stored"


def lost(stored, again, path=""):
    """The places where ``again`` lacks or changes what was stored. It may add keys."""
    if isinstance(stored, dict) and isinstance(again, dict):
        return [
            place
            for key in stored
            for place in (
                lost(stored[key], again[key], f"{path}/{key}") if key in again else [f"{path}/{key}"]
            )
        ]
    if isinstance(stored, list) and isinstance(again, list) and len(stored) == len(again):
        return [
            place
            for i, pair in enumerate(zip(stored, again, strict=True))
            for place in lost(*pair, f"{path}/{i}")
        ]
    return (
        [] if again == (pytest.approx(stored, rel=1e-9) if isinstance(stored, float) else stored) else [path]
    )


@pytest.mark.parametrize(
    ("folder", "released"),  # Z at 1 and 100 Hz, with refine=4
    [
        (FORMAT_1, [0.27864752 - 0.02966498j, 0.08987303 - 0.05320349j]),
        (SECOND, [0.30141278 - 0.06486154j, 0.09436575 - 0.04945272j]),
    ],
    ids=["first", "second"],
)
def test_a_saved_case_keeps_every_value_and_its_spectrum(folder, released, tmp_path):
    case = pf.load_case(folder / "case.toml")
    case.save(tmp_path / "case.toml")
    stored, again = (tomllib.loads((at / "case.toml").read_text("utf-8")) for at in (folder, tmp_path))
    del stored["format_version"]
    assert lost(stored, again) == []
    impedance = case.cell.impedance(case.operation, [1, 100]).impedance
    assert impedance.m_as("ohm*cm^2") == pytest.approx(released, rel=0.005)


def test_the_file_that_init_wrote_is_still_the_standard_cell():
    case = pf.load_case(FORMAT_1 / "init.toml")
    assert case.cell == pf.standard_cell()


def test_a_study_gives_its_stored_results_again():
    stored = pf.load_results(FORMAT_1 / "study_results")
    again = pf.fit_study(FORMAT_1 / "study.toml", jobs=1, progress=False)
    assert [fit.label for fit in again] == ["simulated_200mA", "wet"]
    for before, now in zip(stored, again, strict=True):
        assert now.operation == before.operation
        assert list(now.used) == list(before.used)
        assert now.parameters["ccl.capacitance"].shared == 2
        for path, estimate in before.parameters.items():
            assert now.parameters[path].value == pytest.approx(estimate.value, rel=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["auto", "joint"])
def test_a_study_with_effects_or_a_curve_gives_values_that_agree_with_the_stored_ones(name):
    stored = pf.load_results(SECOND / name)
    again = pf.fit_study(SECOND / f"{name}.toml", jobs=1, progress=False)
    assert [curve.label for curve in again.curves] == [curve.label for curve in stored.curves]
    for before, now in zip(stored, again, strict=True):
        assert (now.label, now.effects, list(now.used)) == (before.label, before.effects, list(before.used))
        assert now.rms < 1.2 * before.rms
        for path, old in before.parameters.items():
            new = now.parameters[path]
            assert (new.unit, new.shared) == (old.unit, old.shared), path
            assert holds(old, new.value) or holds(new, old.value), path


def holds(estimate, value):
    low, high = estimate.interval
    return None not in (low, high) and low <= value <= high


RESULTS = [FORMAT_1, FORMAT_1 / "study_results", *(SECOND / name for name in ("auto", "joint", "oxygen"))]


@pytest.mark.parametrize("folder", RESULTS, ids=lambda folder: folder.name)
def test_a_stored_fit_is_the_spectrum_of_its_stored_cell(folder):
    fit = pf.load_results(folder)[0]
    again = fit.cell.impedance(fit.operation, fit.fitted.frequency).impedance
    assert again.m_as("ohm*cm^2") == pytest.approx(fit.fitted.impedance.m_as("ohm*cm^2"), rel=0.005)


@pytest.mark.parametrize("folder", RESULTS, ids=lambda folder: folder.name)
def test_results_lose_nothing_when_opened_and_saved(folder, tmp_path, monkeypatch):
    monkeypatch.setattr("pemfc_framework.reports.report.write_report", lambda *_, **__: None)
    pf.load_results(folder).save(tmp_path)
    stored, again = (json.loads((at / "results.json").read_bytes())["fits"] for at in (folder, tmp_path))
    for fit in stored:
        fit.get("input", {}).pop("file", None)  # relative to the folder
        fit.get("case", {}).pop("format_version", None)
    assert lost(stored, again) == []
