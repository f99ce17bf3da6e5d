from pathlib import Path

import numpy as np
import pytest

import pemfc_framework as pf

plugin = pytest.importorskip("pemfc_resistive_membrane", reason="install this plugin first")
FREQUENCIES = np.geomspace(0.01, 1e3, 11)


@pytest.fixture
def example():
    return pf.load_case(Path(__file__).parents[1] / "example.toml")


def spectrum(case, frequencies=FREQUENCIES, refine=1):
    return case.cell.impedance(case.operation, frequencies, refine=refine).impedance.m


def test_springers_conductivity():
    law = plugin.MembraneConductivity.from_name("springer")
    assert law(14, temperature="80 degC").m_as("S/cm") == pytest.approx(0.12444, abs=5e-6)


def test_a_constant_conductivity_is_a_distributed_series_resistance(example):
    flat = {"type": "table", "points": [0, 30], "values": ["0.1 S/cm", "0.1 S/cm"]}
    found = example.replace({"membrane.conductivity": flat, "cell.hf_resistance": "0 ohm*cm^2"})
    series = {"membrane": "membrane", "cell.ohmic": "distributed", "cell.hf_resistance": "0.05 ohm*cm^2"}
    # The two membranes start from different meshes, so compare them converged.
    assert spectrum(found, refine=3) == pytest.approx(spectrum(example.replace(series), refine=3), rel=1e-5)


def test_the_resistance_is_the_integral_over_a_linear_profile(example):
    linear = example.replace(
        {"membrane.diffusivity": "constant", "channel.segments": 1, "operation.anode_humidity": 0.1}
    )
    state = linear.cell.solve(linear.operation)
    ends = state.profile("membrane", 2)["water_content"].m[0]
    anode, cathode = (0.005139 * ends - 0.00326) * np.exp(1268 * (1 / 303 - 1 / 353.15))
    expected = 0.005 * np.log(cathode / anode) / (cathode - anode)
    assert state.quantities["membrane.resistance"].m == pytest.approx(expected, rel=1e-4)
    plain = spectrum(linear.replace({"membrane": "membrane"}), [1e4])
    assert spectrum(linear, [1e4]) - plain == pytest.approx([expected], rel=1e-3)


def test_a_dry_anode_raises_the_high_frequency_resistance(example):
    wet, dry = (spectrum(example.replace({"operation.anode_humidity": rh}), [1e4]).real for rh in (1, 0.32))
    assert dry > 1.3 * wet


def test_only_the_dry_resistive_cell_has_an_inductive_loop(example):
    slow = FREQUENCIES[:5]
    assert spectrum(example, slow).imag.max() > 1e-3
    assert spectrum(example.replace({"membrane": "membrane"}), slow).imag.max() < 0
    humid = example.replace({"operation.anode_humidity": 1, "operation.cathode_humidity": 1})
    assert spectrum(humid, slow).imag.max() < 0


def test_drying_out_is_named(example):
    thick = example.replace({"membrane.thickness": "175 um", "operation.anode_humidity": 0})
    with pytest.raises(pf.NoSolutionError, match="the membrane dries until it stops conducting"):
        spectrum(thick)


def test_it_passes_the_check():
    assert pf.check_part(plugin.ResistiveMembrane()) is None


def test_a_stored_fit_loads_back(example, tmp_path):
    data = example.cell.impedance(example.operation, FREQUENCIES)
    case = example.replace({"operation.current_density": example.operation.current_density})
    study = pf.Study([data], case, free=["cell.hf_resistance"], starts=1)
    (fit,) = pf.fit_study(study, out=tmp_path, jobs=1, report=False, progress=False)
    (loaded,) = pf.load_results(tmp_path)
    assert loaded.cell == fit.cell
    assert isinstance(loaded.cell.membrane.conductivity, plugin.MembraneConductivity)
