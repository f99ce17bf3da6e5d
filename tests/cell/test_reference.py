"""The eight cases of an independent solver, through the command line."""

import json

import pytest
from cell.cells import REFERENCE, read_table, worst

NAMES = [
    "base",
    "distributed_ohmic",
    "dry_high_current",
    "low_current",
    "quadratic_diffusivity",
    "wet_equal_flux",
    "wet_net_flux",
    "wet_published",
]


def complex_impedance(table):
    return table["real_ohm_cm2"] + 1j * table["imag_ohm_cm2"]


@pytest.mark.parametrize(("refine", "tolerance"), [(1, 2e-4), (3, 2e-4)])
@pytest.mark.parametrize("name", NAMES)
def test_spectrum_and_steady_values(pemfc, tmp_path, name, refine, tolerance):
    expected = read_table(REFERENCE / f"{name}.csv")
    sweep = [*expected["frequency_Hz"][[0, -1]], len(expected)]
    flags = ["--frequencies", *sweep, "--refine", refine, "--no-plots", "--out", tmp_path]
    assert pemfc("simulate", REFERENCE / f"{name}.toml", *flags)[0] == 0

    found = read_table(tmp_path / "spectrum.csv")
    error = worst(complex_impedance(found), complex_impedance(expected))
    assert found.dtype.names == expected.dtype.names
    assert worst(found["frequency_Hz"], expected["frequency_Hz"]) < 1e-6
    assert error < tolerance

    steady = json.loads((tmp_path / "steady.json").read_text())
    for key, value in json.loads((REFERENCE / f"{name}.json").read_text()).items():
        assert steady[key] == pytest.approx(value, rel=2e-4), key
    assert steady["segment_error"] == pytest.approx(error, abs=5e-4)
    assert not any("segments" in text for text in steady["warnings"])
