from pathlib import Path

import numpy as np
import pytest

import pemfc_framework as pf

Microporous = pytest.importorskip("pemfc_microporous", reason="install this plugin first").Microporous
FREQUENCIES = np.geomspace(0.01, 1e4, 13)


def test_a_gdl_split_in_two_gives_the_unsplit_spectrum():
    whole = pf.standard_cell()
    half = Microporous(thickness=whole.gdl.thickness / 2, diffusivity=whole.gdl.diffusivity)
    split = whole.replace({"gdl.thickness": half.thickness}).insert("mpl", half, after="ccl")
    found, expected = (cell.impedance(pf.Operation(), FREQUENCIES, refine=2) for cell in (split, whole))
    assert found.impedance.m == pytest.approx(expected.impedance.m, rel=1e-6)


def test_the_example_adds_its_resistance_in_series():
    case = pf.load_case(Path(__file__).parents[1] / "example.toml")
    assert list(case.cell.parts)[-3:] == ["mpl", "gdl", "channel"]
    resistance = 0.003 / 0.01 + 0.0205 / 0.03  # s/cm
    single = pf.standard_cell().replace({"gdl.diffusivity": f"{0.0235 / resistance} cm^2/s"})
    found, expected = (cell.impedance(case.operation, [0]).impedance.m for cell in (case.cell, single))
    assert found == pytest.approx(expected, rel=1e-7)


def test_it_passes_the_check():
    assert pf.check_part(Microporous()) is None
