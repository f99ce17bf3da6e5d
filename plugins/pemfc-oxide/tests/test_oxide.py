from pathlib import Path

import numpy as np
import pytest

import pemfc_framework as pf

OxideCCL = pytest.importorskip("pemfc_oxide", reason="install this plugin first").OxideCCL
FREQUENCIES = np.geomspace(0.01, 1e4, 13)


@pytest.fixture
def example():
    return pf.load_case(Path(__file__).parents[1] / "example.toml").cell


def spectrum(cell, frequencies=FREQUENCIES):
    return cell.impedance(pf.Operation(), frequencies).impedance.m


def test_without_inhibition_it_is_the_standard_layer(example):
    assert spectrum(example.replace({"ccl.inhibition": 0})) == pytest.approx(
        spectrum(pf.standard_cell()), rel=1e-8
    )


def test_with_fast_transport_it_is_a_resistor_and_an_inductor_beside_the_tafel_arc(example):
    fast = {
        "ccl.conductivity.coefficient": "1e4 S/cm",
        "ccl.diffusivity.dry": "1e3 cm^2/s",
        "gdl.diffusivity": "1e5 cm^2/s",
        "cell.hf_resistance": "0 ohm*cm^2",
        "cell.cable_inductance": "0 H",
    }
    state = example.replace(fast).solve(pf.Operation(stoichiometry=1e7))
    coverage = 1 / (1 + np.exp((state.voltage_loss.m - 0.6) / 0.15))
    laplace = 2j * np.pi * FREQUENCIES[:9]
    delayed = 0.6 * 2 * coverage * (1 - coverage) / 0.15 / (1 + laplace)
    expected = 1 / (laplace * 25 * 0.001 + 0.6 / 0.04 + delayed)
    assert state.impedance(FREQUENCIES[:9]).impedance.m == pytest.approx(expected, rel=1e-5)


def test_the_example_has_an_inductive_loop(example):
    assert spectrum(example, [0.08]).imag > 0 > spectrum(pf.standard_cell(), [0.08]).imag


def test_it_solves_at_the_bounds_of_a_fit(example):
    strong = example.replace({"ccl.inhibition": 30, "ccl.kinetics.slope": "15 mV"})
    assert spectrum(strong, [0.2]).imag > 0


def test_it_passes_the_check():
    assert pf.check_part(OxideCCL()) is None
