"""``pemfc simulate``: its files, flags and warnings."""

import json
import math

import numpy as np
import pytest
from cell.cells import NO_GDL, NO_MEMBRANE, REFERENCE, impedance, read_table, worst

import pemfc_framework as pf

PLUGIN = """
import pemfc_framework as pf

@pf.define
class HalfOpen(pf.OxygenDiffusivity):
    open = pf.parameter("4e-4 cm^2/s")

    def evaluate(self, saturation):
        return self.open / 2
"""


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def simulate(pemfc, out):
    def run(*words, plots=False):
        status, _, err = pemfc("simulate", *words, "--out", out, *["--no-plots"] * (not plots))
        assert status == 0, err
        steady = json.loads((out / "steady.json").read_text(), parse_constant=pytest.fail)
        assert sorted(steady["files"]) == sorted(path.name for path in out.iterdir())
        assert all(f"warning: {text}" in err for text in steady["warnings"])
        return steady

    return run


def test_everything_for_the_base_case(simulate, out):
    extras = ["--open-circuit-voltage", "1.2 V", "--perturbation", "1", "--perturbation", "0.1 kHz"]
    steady = simulate(REFERENCE / "base.toml", *extras, plots=True)
    assert (steady["simulated"], steady["warnings"]) == (True, [])
    assert steady["cell_voltage_V"] == pytest.approx(1.2 - 0.616996 - 0.03, abs=2e-4)

    saturation = 0.381309
    diffusivity = 6e-4 * (1 - saturation) ** 3
    for path, value, unit in [
        ("ccl.tafel_slope", 40 * math.log(10), "mV/decade"),
        ("ccl.tafel_slope_per_e_fold", 0.04, "V"),
        ("ccl.oxygen_diffusivity", diffusivity, "cm^2/s"),
        ("ccl.proton_conductivity", 0.04 * saturation, "S/cm"),
        ("ccl.frequency", 0.404 * diffusivity / 1e-3**2, "Hz"),
        ("gdl.frequency", 0.404 * 0.03 / 0.0235**2, "Hz"),
        ("cell.hf_resistance", 0.05, "ohm*cm^2"),
        ("resistance.kinetic", 0.04 / 0.6, "ohm*cm^2"),
        ("loss.ohmic", 0.03, "V"),
    ]:
        assert steady["quantities"][path] == {"value": pytest.approx(value, rel=1e-3), "unit": unit}

    curve = read_table(out / "polarisation.csv")
    assert curve["voltage_V"][curve["current_density_A_cm2"] == 0.6] == pytest.approx(
        [steady["cell_voltage_V"]]
    )
    shares = read_table(out / "breakdown.csv")
    voltages = np.interp(shares["current_density_A_cm2"], curve["current_density_A_cm2"], curve["voltage_V"])
    assert len(shares) > 4 and shares["loss_total_V"] == pytest.approx(1.2 - voltages, abs=1e-4)
    membrane, ccl = (read_table(out / f"perturbation_{layer}.csv") for layer in ("membrane", "ccl"))
    assert set(membrane["frequency_Hz"]) == {1, 100}
    for part in ("real", "imag"):  # λ¹ = α_s s¹ where the two layers meet
        wetted = membrane[f"water_content_{part}"][membrane["x_um"] == 0]
        assert worst(wetted, 10 * ccl[f"saturation_{part}"][ccl["x_um"] == 0]) < 5e-3
    assert len(read_table(out / "segments.csv")) == 8 * 96
    for figure in ("spectrum", "breakdown", "profiles", "channel", "polarisation", "perturbation"):
        assert "Simulated" in (out / f"{figure}.svg").read_text("utf-8")


def test_a_cell_of_one_layer(simulate, tmp_path):
    pf.Case().replace(NO_MEMBRANE | NO_GDL).save(tmp_path / "ccl.toml")
    steady = simulate(tmp_path / "ccl.toml", "--frequencies", 1, 1, 1, plots=True)
    assert steady["inlet_current_A_cm2"] == pytest.approx(0.6)
    assert steady["overpotential_V"] == pytest.approx(steady["voltage_loss_V"] - 0.03)
    assert (steady["r"], steady["segment_error"]) == (None, None)


def test_a_gdl_in_two_halves_gives_the_same_spectrum(simulate, out):
    halves = ["mpl.type=gdl", "mpl.after=ccl", "mpl.thickness=117.5 um", "gdl.thickness=117.5 um"]
    steady = simulate(*(f"--set={setting}" for setting in halves))
    table = read_table(out / "spectrum.csv")
    whole = impedance(pf.Case(), table["frequency_Hz"])
    assert worst(table["real_ohm_cm2"] + 1j * table["imag_ohm_cm2"], whole) < 1e-4
    assert "profile_mpl.csv" in steady["files"]


def test_a_plugin_and_the_resolved_case(simulate, tmp_path, out):
    (tmp_path / "half_open.py").write_text(PLUGIN)
    steady = simulate("--plugin", tmp_path / "half_open.py", "--set", "ccl.diffusivity=half_open")
    assert steady["quantities"]["ccl.oxygen_diffusivity"]["value"] == pytest.approx(2e-4)
    assert pf.load_case(out / "resolved_case.toml")["ccl.diffusivity"].type_name == "half_open"


def test_the_error_along_the_channel_is_stated(simulate, out):
    steady = simulate(REFERENCE / "base.toml", "--set", "channel.segments=4", "--frequencies", 1e4, 0.01, 31)
    found, expected = (
        table["real_ohm_cm2"] + 1j * table["imag_ohm_cm2"]
        for table in map(read_table, (out / "spectrum.csv", REFERENCE / "base.csv"))
    )
    assert worst(found, expected) / 3 < steady["segment_error"] < 3e-4
    assert (steady["segments"], steady["warnings"]) == (4, [])


@pytest.mark.parametrize(
    ("settings", "current"),
    [
        (["operation.current=10 A"], 0.4),
        (["operation.voltage=0.553 V", "operation.open_circuit_voltage=1.2 V"], 0.6),
        (["operation.current_density=0 A/cm^2", "ccl.kinetics=butler_volmer"], 0),
        (["operation.current=-1 A", "ccl.kinetics=butler_volmer"], -0.04),
        (["operation.oxygen_fraction=0"], 0),
    ],
    ids=str,
)
def test_each_way_to_run_a_cell(simulate, out, settings, current):
    steady = simulate(*(f"--set={setting}" for setting in settings), "--frequencies", 1e3, 1, 4)
    assert steady["current_density_A_cm2"] == pytest.approx(current, abs=1e-4)
    arcs, whole = read_table(out / "processes.csv"), read_table(out / "spectrum.csv")
    for part in ("real_ohm_cm2", "imag_ohm_cm2"):
        assert arcs[part].reshape(-1, 4).sum(axis=0) == pytest.approx(whole[part])


def test_effects_come_before_settings(simulate, pemfc, tmp_path):
    steady = simulate("--effects", "anode,film", "--set", "cell.anode.resistance=0.02 ohm*cm^2")
    assert steady["quantities"]["loss.anode"]["value"] == pytest.approx(0.012)
    (case := tmp_path / "case.toml").write_text('[fit]\neffects = ["auto", "anode"]')
    assert "loss.anode" in simulate(case)["quantities"]
    assert "loss.anode" not in simulate(case, "--effects", "none")["quantities"]
    for words in ([case], ["--effects", "anode"]):
        status, printed, _ = pemfc("sensitivity", *words, "--set", "cell.anode.frequency=800 Hz")
        assert status == 0 and "cell.anode.frequency" in printed


def test_a_stored_fit_predicts_another_current(simulate, pemfc, out):
    folder = REFERENCE.parent / "study" / "format_1" / "study_results"
    fit, change = pf.load_results(folder)[1], {"operation.current_density": "0.3 A/cm^2"}
    for words in ([folder, "--label", fit.label], [folder / "results.json", "--label", 2]):
        simulate(*words, "--set", "operation.current_density=0.3 A/cm^2")
        table = read_table(out / "spectrum.csv")
        expected = impedance(fit.case.replace(change), table["frequency_Hz"])
        assert worst(table["real_ohm_cm2"] + 1j * table["imag_ohm_cm2"], expected) < 1e-8
    for words in ([], ["--label", "absent"]):
        status, _, err = pemfc("simulate", folder, *words, "--out", out)
        assert status == 2 and "--label" in err and fit.label in err


def test_a_second_run_leaves_nothing_stale(simulate, out):
    simulate("--perturbation", 1)
    simulate("--frequencies", 10, 1000, 3)
    assert not list(out.glob("perturbation*"))
    assert np.allclose(read_table(out / "spectrum.csv")["frequency_Hz"], [10, 100, 1000])


def test_a_file_of_the_user_is_kept(pemfc, tmp_path):
    (tmp_path / "spectrum.csv").write_text("measured")
    status, _, err = pemfc("simulate", "--out", tmp_path)
    assert (status, [path.read_text() for path in tmp_path.iterdir()]) == (2, ["measured"])
    assert "spectrum.csv" in err
    assert pemfc("simulate", "--out", tmp_path, "--overwrite", "--no-plots")[0] == 0
    assert len(read_table(tmp_path / "spectrum.csv")) == 96


@pytest.mark.parametrize(
    "words",
    [
        ["--refine", 0],
        ["--frequencies", 1e4, 0, 10],
        ["--frequencies", "nan", 1, 10],
        ["--frequencies", 1e4, 1, 2.5],
        ["--open-circuit-voltage", "1.2"],
        ["--open-circuit-voltage", "0 V"],
        ["--perturbation", "3 m"],
        ["absent.toml"],
        ["absent.json"],
        ["--effects", "auto"],
        ["--effects", "anod"],
        ["--label", "first"],
    ],
    ids=str,
)
def test_a_bad_argument_is_named(pemfc, out, words):
    status, _, err = pemfc("simulate", *words, "--out", out)
    assert (status, err.count("\n"), out.exists()) == (2, 1, False)
    assert words[0] in err


@pytest.mark.parametrize(
    "table",
    [
        "time (s), current density (A/cm^2)\n0, 0.6\n0.1, 0.6\n0.1, 0.8\n0.2, 0.8\n",
        "A simulated step\nCurrent density;Time\nmA/cm²;ms\n600;0\n600;100,0\n800;100\n800;200\n",
    ],
)
def test_a_table_of_inputs_gives_a_transient(pemfc, tmp_path, out, table):
    (tmp_path / "step.csv").write_text(table, encoding="utf-8")
    flags = ["--set", "cell.water_coupling=net_flux", "--inputs", tmp_path / "step.csv", "--no-plots"]
    assert pemfc("simulate", *flags, "--out", out)[0] == 0
    found = read_table(out / "transient.csv")
    assert found["time_s"] == pytest.approx([0, 0.1, 0.1, 0.2])
    assert found["current_density_A_cm2"] == pytest.approx([0.6, 0.6, 0.8, 0.8])
    assert np.diff(found["voltage_loss_V"])[:2] == pytest.approx([0, 0.2 * 0.05], abs=1e-6)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("t, current (A)\n0, 1\n1, 2\n", "no column is named time"),
        ("time, current (A)\n0, 1\n1, 2\n", "time needs a unit"),
        ("time (s), current (A)\n0, 1\n1, \n", "in row 3"),
        ("time (s), current (A)\n0, 1\n1, 2, 3\n", "row 3 has a value under no name"),
        ("time (s), current (A)\n0, 10\n1, 12\n", "net_flux"),
    ],
)
def test_a_bad_table_of_inputs_is_named(pemfc, tmp_path, out, table, words):
    (tmp_path / "step.csv").write_text(table)
    status, _, err = pemfc("simulate", "--inputs", tmp_path / "step.csv", "--out", out)
    assert status == 2 and words in err and not out.exists()
