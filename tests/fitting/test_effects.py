"""Effects by name and by choice, and intervals that allow for those that are missing."""

import json

import numpy as np
import pytest

import pemfc_framework as pf

HERTZ = np.geomspace(1e4, 0.1, 31)
RIG = {
    "operation.temperature": "80 degC",
    "operation.pressure": "1.5 bar",
    "operation.cathode_humidity": 1,
    "operation.stoichiometry": 1000,
    "operation.current_density": "0.5 A/cm^2",
}
TRUTH = {
    "cell.hf_resistance": 0.04,
    "ccl.tafel_slope": 85,
    "ccl.capacitance": 22,
    "ccl.proton_conductivity": 0.012,
    "ccl.oxygen_diffusivity": 2.5e-4,
}
SINGLE_PHASE = {
    "ccl.retention": {"type": "constant", "value": 0.5},
    "cell.hf_resistance": "0.04 ohm*cm^2",
    "ccl.kinetics.slope": "85 mV/decade",
    "ccl.capacitance": "22 F/cm^3",
    "ccl.conductivity.coefficient": "0.024 S/cm",
    "ccl.diffusivity.dry": "2e-3 cm^2/s",
}
ARC = {"cell.effects": "anode", "cell.anode.resistance": "0.012 ohm*cm^2", "cell.anode.frequency": "900 Hz"}
DRAINED = {"ccl.permeability": "1e-11 cm^2"}
WATER = ["ccl.permeability", "membrane.wetting"]


def simulated(changes=(), seed=0, noise=0.002, hertz=HERTZ):
    case = pf.Case().replace(RIG | SINGLE_PHASE | dict(changes))
    exact = case.cell.impedance(case.operation, hertz).impedance
    scatter = [1, 1j] @ np.random.default_rng(seed).standard_normal((2, len(hertz)))
    return pf.Spectrum(hertz, exact + noise * abs(exact) * scatter, label=f"simulated {seed}")


def fitted(spectrum, changes=(), **options):
    case = pf.Case().replace(RIG | dict(changes))
    return pf.fit(case.cell, spectrum, case.operation, **options)


def holds(interval, truth):
    """An open end holds anything, so it does not count."""
    return None not in interval and interval[0] < truth < interval[1]


@pytest.fixture(scope="module")
def with_arc():
    return simulated(ARC)


def test_a_named_effect_is_fitted_even_beside_a_list_of_free_parameters(with_arc):
    known = {path: value for path, value in SINGLE_PHASE.items() if path != "cell.hf_resistance"}
    fit = fitted(with_arc, known, effects="anode", free=["cell.hf_resistance"], starts=4)
    assert fit.effects == ("anode",)
    assert fit.parameters["cell.anode.resistance"].value == pytest.approx(0.012, rel=0.03)
    assert fit.parameters["cell.anode.frequency"].value == pytest.approx(900, rel=0.05)


def test_a_missing_effect_widens_the_intervals_and_is_named(with_arc):
    fit = fitted(with_arc, DRAINED, fixed=WATER, starts=4)
    assert fit.systematic
    assert fit.likely_effects[0] == "anode"
    assert sum(not holds(fit.quantities[name].noise_interval, truth) for name, truth in TRUTH.items()) >= 2
    determined = [name for name in TRUTH if fit.quantities[name].determined]
    assert len(determined) >= 2 and all(
        holds(fit.quantities[name].interval, TRUTH[name]) for name in determined
    )


def test_auto_finds_the_arc_and_the_true_values(with_arc, tmp_path):
    fit = fitted(with_arc, effects="auto")
    assert fit.effects == ("anode",)
    assert not set(WATER) & set(fit.parameters)
    assert {name: fit.quantities[name].value for name in TRUTH} == pytest.approx(TRUTH, rel=0.15)
    determined = [name for name in TRUTH if fit.quantities[name].determined]
    assert len(determined) >= 4 and all(
        holds(fit.quantities[name].interval, TRUTH[name]) for name in determined
    )
    assert not any("--effects auto" in text for text in fit.warnings)
    plain = next(design for design in fit.designs if not design.effects and not design.held)
    assert plain.score > 20 and not plain.tied
    assert np.abs(fit.without_effects.impedance / with_arc.impedance - 1).max() > 0.01

    pf.StudyResult([fit]).save(tmp_path)
    assert json.loads((tmp_path / "results.json").read_text())["fits"][0]["effects"] == ["anode"]
    (stored,) = pf.load_results(tmp_path)
    assert (stored.designs, stored.parameters, stored.case) == (fit.designs, fit.parameters, fit.case)


def test_auto_adds_nothing_to_a_plain_spectrum():
    fit = fitted(simulated(seed=1), effects="auto")
    assert fit.effects == ()
    assert all(fit.quantities[name].determined for name in TRUTH)


@pytest.mark.slow
def test_no_effect_is_kept_for_mending_a_wrong_minimum():
    """Without effects, this cell is fitted best with too low a Tafel slope, and `graded` can hide that."""
    rig = {"operation.pressure": "2 bar", "operation.cathode_humidity": 1, "cell.area": "25 cm^2"}
    cell = {
        "cell.hf_resistance": "0.0285 ohm*cm^2",
        "cell.cable_inductance": "5.7 nH",
        "ccl.kinetics.slope": "93 mV/decade",
        "ccl.capacitance": "31.8 F/cm^3",
        "ccl.conductivity.coefficient": "0.0219 S/cm",
        "ccl.diffusivity.dry": "1.7e-3 cm^2/s",
        "gdl.diffusivity": "0.025 cm^2/s",
        "cell.anode.resistance": "0.0055 ohm*cm^2",
        "cell.anode.frequency": "1835 Hz",
    }
    fit = fitted(simulated(rig | ARC | cell, hertz=np.geomspace(1e4, 0.1, 51)), rig, effects="auto")
    assert fit.effects == ("anode",)
    assert fit.quantities["ccl.tafel_slope"].value == pytest.approx(93, rel=0.1)


@pytest.mark.slow
def test_two_causes_of_a_loop_stay_tied():
    fit = fitted(simulated({"cell.effects": "hydration", "cell.hydration.gain": 0.5}, seed=2), effects="auto")
    explanations = {design.effects for design in fit.designs if design.chosen or design.tied}
    assert {"hydration", "oxide"} <= {name for each in explanations for name in each}
    assert all(
        holds(fit.quantities[name].interval, TRUTH[name]) for name in ("ccl.tafel_slope", "ccl.capacitance")
    )


@pytest.mark.slow
def test_auto_tries_an_effect_of_the_user():
    @pf.define
    class Resonance(pf.SeriesElement):
        height = pf.parameter("0.005 ohm*cm^2", bounds=("1e-4 ohm*cm^2", "1 ohm*cm^2"), free=True)
        centre = pf.parameter("300 1/s")

        def impedance(self, omega):
            return self.height / (1 + 3j * (omega / self.centre - self.centre / omega))

    fit = fitted(simulated({"cell.resonance": Resonance(height="0.02 ohm*cm^2")}), effects="auto")
    assert fit.effects == ("resonance",)
    assert fit.parameters["cell.resonance.height"].value == pytest.approx(0.02, rel=0.05)


@pytest.mark.slow
def test_one_set_serves_each_group_and_a_second_run_fits_nothing(with_arc, tmp_path, monkeypatch):
    members = [(with_arc, "a"), (simulated(ARC, seed=1), "a"), (simulated(seed=3), "b")]
    study = pf.Study(
        [{"spectrum": s, "group": group} for s, group in members], pf.Case().replace(RIG), effects="auto"
    )
    results = pf.fit_study(study, out=tmp_path, jobs=1, report=False)
    assert [fit.effects for fit in results] == [("anode",), ("anode",), ()]
    assert [fit.joint_spectra for fit in results] == [2, 2, 1]

    monkeypatch.setattr("pemfc_framework.fitting.problem.model.Model.evaluate", None)
    again = pf.fit_study(study, out=tmp_path, jobs=1, report=False)
    assert [fit.parameters for fit in again] == [fit.parameters for fit in results]


@pytest.mark.slow
def test_a_joint_fit_with_auto_lists_its_own_designs(with_arc):
    other = {"operation.current_density": "0.2 A/cm^2"}
    entries = [{"spectrum": with_arc}, {"spectrum": simulated(ARC | other, seed=4)} | other]
    shared = ["ccl.capacitance", "cell.anode.resistance"]
    results = pf.fit_study(pf.Study(entries, pf.Case().replace(RIG), effects="auto", shared=shared), jobs=1)
    for fit in results:
        assert fit.effects == ("anode",)
        assert fit.designs[0].chosen and fit.without_effects is not None
        assert fit.designs[0].parameters == pytest.approx({p: e.value for p, e in fit.parameters.items()})
        assert fit.parameters["cell.anode.resistance"].shared == 2
        assert holds(fit.parameters["ccl.capacitance"].interval, 22)


def test_an_implausible_value_is_found_and_flagged():
    fit = fitted(simulated({"ccl.kinetics.slope": "40 mV/decade"}), DRAINED, fixed=WATER, starts=4)
    slope = fit.quantities["ccl.tafel_slope"]
    assert slope.value == pytest.approx(40, rel=0.1)
    assert "outside the plausible range" in slope.flag and not slope.determined
    assert any("Do not quote" in text for text in fit.warnings)


def test_a_poor_fit_determines_nothing(with_arc):
    junk = with_arc.impedance * np.where(HERTZ > 2000, 2, 1)
    fit = fitted(pf.Spectrum(HERTZ, junk), DRAINED, fixed=WATER, starts=1)
    assert not any(each.determined for each in (*fit.parameters.values(), *fit.quantities.values()))


def test_a_set_voltage_is_fitted_with_its_current():
    voltage = {"operation.voltage": "0.65 V", "operation.open_circuit_voltage": "1.2 V"}
    truth = pf.Case().replace(RIG | SINGLE_PHASE).replace(voltage)
    spectrum = truth.cell.impedance(truth.operation, HERTZ)
    fit = pf.fit(
        truth.cell.replace({"ccl.kinetics.slope": "90 mV/decade"}),
        spectrum,
        truth.operation,
        free=["ccl.kinetics.slope"],
        starts=1,
    )
    assert fit.quantities["ccl.tafel_slope"].value == pytest.approx(85, rel=1e-3)
    assert fit.operation.current_density.m == pytest.approx(
        truth.cell.solve(truth.operation).current_density.m, rel=1e-2
    )


@pytest.mark.slow
def test_a_dense_layer_is_not_pushed_down():
    capacitance = fitted(simulated({"ccl.capacitance": "130 F/cm^3"}), effects="auto").quantities[
        "ccl.area_capacitance"
    ]
    assert capacitance.determined and holds(capacitance.interval, 130)


@pytest.mark.slow
def test_a_stoichiometry_that_is_not_stated_is_an_unknown():
    rig = {path: value for path, value in RIG.items() if path != "operation.stoichiometry"}
    case = pf.Case().replace(rig)
    fit = pf.fit(case.cell, simulated({"operation.stoichiometry": 4}), case.operation, effects="auto")
    assert fit.effects == () and "operation.stoichiometry" not in fit.assumed
    assert holds(fit.parameters["operation.stoichiometry"].interval, 4)
    assert "operation.pressure" not in fit.parameters


def test_a_negative_resistance_determines_nothing():
    @pf.define
    class Loop(pf.SeriesElement):
        depth = pf.parameter("0.5 ohm*cm^2")
        time = pf.parameter("100 s")

        def impedance(self, omega):
            return -self.depth / (1 + 1j * omega * self.time)

    changes = SINGLE_PHASE | {"cell.loop": Loop()}
    fit = fitted(simulated(changes), changes, free=["cell.hf_resistance"], starts=1)
    assert fit.quantities["resistance.total"].value < 0 and fit.rms < 0.004
    assert ("negative_resistance", "severe") in [(each.code, each.severity) for each in fit.findings]
    assert not any(each.determined for each in (*fit.parameters.values(), *fit.quantities.values()))
