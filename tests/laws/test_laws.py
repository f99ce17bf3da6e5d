"""A cell with a law is the cell with the law's result, and the law's constants are ordinary parameters."""

import math
import pickle

import numpy as np
import pytest
from cell.cells import GAS_CONSTANT, NO_CHANNEL, impedance, solve, worst
from hypothesis import given
from hypothesis import strategies as st

import pemfc_framework as pf

HERTZ = np.geomspace(1e4, 0.1, 8)
COOL = {"operation.temperature": "60 degC", "operation.pressure": "2.5 bar"}
COOLING = math.exp(-2e4 / GAS_CONSTANT * (1 / 333.15 - 1 / 353.15))
ARRHENIUS = {"type": "arrhenius", "activation_energy": "20 kJ/mol"}
BY_PRESSURE = {"of": "pressure", "reference": "1 bar"}
LAWS = {
    "cell.hf_resistance": ARRHENIUS | {"inverse": True},
    "ccl.kinetics.slope": {"type": "power", "of": "temperature", "reference": "80 degC", "exponent": 1},
    "gdl.diffusivity": BY_PRESSURE
    | {"type": "linear", "value": "0.05 cm^2/s", "slope": 0.7, "inverse": True},
    "ccl.capacitance": {"type": "power", "of": "current_density", "reference": "0.3 A/cm^2", "exponent": 0.5},
    "ccl.thickness": {
        "type": "linear",
        "of": "hours",
        "at": 500,
        "reference": 0,
        "step": 1000,
        "slope": -0.4,
    },
    "cell.effects": "anode",
    "cell.anode.resistance": ARRHENIUS | {"value": BY_PRESSURE | {"type": "power", "exponent": -1}},
}
RESULTS = {
    "cell.hf_resistance": f"{0.05 / COOLING} ohm*cm^2",
    "ccl.kinetics.slope": f"{40 * 333.15 / 353.15} mV",
    "gdl.diffusivity": f"{0.05 / (0.3 + 0.7 * 2.5)} cm^2/s",
    "ccl.capacitance": f"{25 * 2**0.5} F/cm^3",
    "ccl.thickness": "8 um",
    "cell.effects": "anode",
    "cell.anode.resistance": f"{0.01 * COOLING / 2.5} ohm*cm^2",
}


@pytest.mark.parametrize("design", [{}, {"cell.ohmic": "distributed", "operation.current": "15 A"}])
def test_laws_give_the_cell_that_their_results_give(design):
    found, expected = (solve(COOL | design | each) for each in (LAWS, RESULTS))
    assert worst(found.impedance(HERTZ).impedance.m, expected.impedance(HERTZ).impedance.m) < 1e-6
    for name, value in expected.quantities.items():
        assert found.quantities[name].m == pytest.approx(value.m, rel=1e-5, abs=1e-9), name


def test_a_law_can_be_asked_for_its_result():
    case = pf.Case().replace(COOL | LAWS)
    for path in LAWS.keys() - {"cell.effects"}:
        assert (case[path](case.operation) / pf.quantity(RESULTS[path])).m_as("") == pytest.approx(1)


@pytest.mark.parametrize(
    "control", [{}, {"operation.voltage": "0.55 V", "operation.open_circuit_voltage": "1.2 V"}]
)
def test_gradients_by_the_constants_and_the_operating_point_match_differences(control):
    case = pf.Case().replace(COOL | LAWS | control)
    paths = [
        "cell.hf_resistance.activation_energy",
        "cell.hf_resistance.value",
        "ccl.kinetics.slope.exponent",
    ]
    paths += ["gdl.diffusivity.slope", "cell.anode.resistance.value.exponent", "ccl.thickness.at"]
    paths += ["operation.temperature", "operation.pressure"]
    found = case.cell.impedance(case.operation, HERTZ, gradients=paths).gradients
    for path in paths:
        lower, upper = (impedance(case.replace({path: case[path] * k}), HERTZ) for k in (0.99999, 1.00001))
        change = (upper - lower) / 2e-5
        assert (
            np.abs((found[path] * case[path]).m_as("ohm*cm^2") - change).max() < 1e-3 * np.abs(change).max()
        )


def test_a_law_of_the_current_follows_a_curve_and_a_sweep():
    law = pf.laws.Linear(of="current_density", reference="1 A/cm^2", slope=-0.5, value="0.1 ohm*cm^2")
    cell, operation = pf.standard_cell().replace({"cell.hf_resistance": law}), pf.Operation()
    currents = np.array([0.2, 0.8])
    resistances, listed = 0.1 * (1.5 - 0.5 * currents), currents * pf.quantity("1 A/cm^2")
    curve = cell.polarisation(operation, listed, open_circuit_voltage="1.2 V")
    assert (curve.ir_corrected - curve.voltage).m_as("V") == pytest.approx(resistances * currents)
    sweep = cell.sweep(operation, [1], {"operation.current_density": listed})
    assert sweep.quantities["cell.hf_resistance"].m == pytest.approx(resistances)
    assert (1.2 - sweep.voltage_loss.m) == pytest.approx(curve.voltage.m)


def test_laws_are_saved_pickled_changed_and_taken_off(tmp_path):
    case = pf.Case().replace(COOL | LAWS)
    case.save(tmp_path / "case.toml")
    for copy in (pf.load_case(tmp_path / "case.toml"), pickle.loads(pickle.dumps(case))):
        assert copy == case
        assert worst(impedance(copy, HERTZ), impedance(case, HERTZ)) < 1e-9
    changed = case.replace({"gdl.diffusivity.slope": 0.1})
    assert changed != case and changed["gdl.diffusivity.value"] == pf.quantity("0.05 cm^2/s")
    assert case.replace(
        {"gdl.diffusivity": "power", "gdl.diffusivity.of": "pressure", "gdl.diffusivity.reference": "1 bar"}
    )["gdl.diffusivity.value"] == pf.quantity("0.05 cm^2/s")
    assert case.replace(RESULTS) == pf.Case().replace(COOL | RESULTS)


@pf.define
class Drying(pf.Law):
    rise = pf.parameter(2)
    scale = pf.parameter("1 bar")

    def factor(self, operation):
        return 1 + self.rise * operation.saturation_pressure * (1 - operation.cathode_humidity) / self.scale


@pf.define
class InPlainPython(Drying):
    def factor(self, operation):
        return math.exp(math.log(super().factor(operation)))


@pytest.mark.parametrize("kind", [Drying, InPlainPython])
def test_a_law_of_ones_own_may_stand_in_a_constructor(kind):
    operation = pf.Operation(cathode_humidity=0.5)
    cell = pf.standard_cell().replace({"gdl": pf.GDL(diffusivity=kind()), "cell.hf_resistance": kind()})
    found = cell.impedance(operation, HERTZ, gradients=["cell.hf_resistance.rise"])
    same = {"gdl.diffusivity": f"{0.03 * 1.47415} cm^2/s", "cell.hf_resistance": f"{0.05 * 1.47415} ohm*cm^2"}
    assert worst(found.impedance.m, impedance(same | {"operation.cathode_humidity": 0.5}, HERTZ)) < 1e-4
    assert worst(found.gradients["cell.hf_resistance.rise"].m, 0.05 * 0.47415 / 2) < 1e-4


@pf.define
class Derived(pf.OxygenDiffusivity):
    value = pf.parameter("1e-4 cm^2/s")

    def __attrs_post_init__(self):
        object.__setattr__(self, "doubled", 2 * self.value)

    def evaluate(self, saturation):
        return self.doubled


def test_what_a_part_derives_from_a_parameter_follows_its_law():
    law = pf.laws.Arrhenius(activation_energy="20 kJ/mol")
    state = solve(COOL | {"ccl.diffusivity": Derived(value=law)})
    assert state.quantities["ccl.oxygen_diffusivity"].m == pytest.approx(2e-4 * COOLING)


def test_a_law_does_not_turn_an_add_on_into_an_effect():
    @pf.define
    class Slower(pf.AddOn):
        share = pf.parameter(0.5)

    assert pf.standard_cell().replace({"cell.slower": Slower(share=pf.laws.Arrhenius())}).effects == ()


@given(st.floats(-30, 90), st.floats(1, 50), st.floats(-0.005, 0.005))
def test_a_step_in_degrees_celsius_is_a_difference(reference, step, slope):
    law = pf.laws.Linear(
        value=1, of="temperature", reference=f"{reference} degC", step=f"{step} degC", slope=slope
    )
    assert law(pf.Operation()).m == pytest.approx(1 + slope * (80 - reference) / step)


@pytest.mark.parametrize(
    ("law", "message"),
    [
        ({"activation_energy": "1 kJ/mol"}, "For a law, give it a type too"),
        ({"type": "arhenius", "inverse": True}, "Did you mean 'arrhenius'"),
        (ARRHENIUS | {"value": "1 V"}, r"gdl.diffusivity.value is given in V"),
        (ARRHENIUS | {"value": "-1 cm^2/s"}, r"gdl.diffusivity.value must be positive"),
        (ARRHENIUS | {"of": "pressure"}, "law 'arrhenius' of gdl.diffusivity is dimensionally wrong"),
        ({"type": "power", "of": "pressure"}, "gdl.diffusivity.reference has no default"),
        ({"type": "power", "reference": 1}, "needs a variable"),
        ({"type": "power", "of": "pressure", "reference": 1.5}, "reference must have a unit like Pa"),
        ({"type": "power", "of": "presure", "reference": "1 bar"}, "Did you mean 'pressure'"),
        ({"type": "power", "of": "voltage", "reference": "1 V"}, "operation.voltage, is not set"),
        ({"type": "linear", "of": "hours", "at": 1, "reference": 0}, "needs a step"),
        (BY_PRESSURE | {"type": "linear", "slope": -2.5}, "gdl.diffusivity must be finite and positive"),
    ],
)
def test_a_mistake_is_named(law, message):
    with pytest.raises(pf.PemfcError, match=message):
        solve({"gdl.diffusivity": law})


@pytest.mark.parametrize("path", ["operation.stoichiometry", "cell.area"])
def test_what_was_set_cannot_be_a_law(path):
    with pytest.raises(pf.InputError, match="cannot be"):
        pf.Case().replace({path: "arrhenius"})


def test_a_closure_with_a_law_is_not_evaluated_without_an_operating_point():
    with pytest.raises(pf.InputError, match="has a field that is a law"):
        pf.closures.TafelKinetics(slope=pf.laws.Arrhenius())("0.3 V", "5 mol/m^3")


def test_a_transfer_function_follows_the_laws():
    case = pf.Case().replace(LAWS | {"cell.water_coupling": "net_flux"} | NO_CHANNEL)
    lower, upper = (solve(case.replace({"operation.temperature": f"{353.15 + k} K"})) for k in (-0.01, 0.01))
    found = solve(case).transfer([1e-6], "operation.temperature", "voltage_loss").m_as("V/K")
    assert found.real == pytest.approx((upper.voltage_loss - lower.voltage_loss).m / 0.02, rel=2e-3)


def test_a_transient_takes_laws_unless_they_follow_the_current():
    case = pf.Case().replace(COOL | LAWS | {"cell.water_coupling": "net_flux"} | NO_CHANNEL)
    step = [0, 0, 200], {"operation.current_density": ["0.6 A/cm^2", "0.3 A/cm^2", "0.3 A/cm^2"]}
    with pytest.raises(pf.InputError, match=r"ccl\.capacitance is a law of the steady current"):
        case.cell.transient(case.operation, *step)
    case = case.replace({"ccl.capacitance": "25 F/cm^3"})
    end = solve(case.replace({"operation.current_density": "0.3 A/cm^2"})).voltage_loss
    assert case.cell.transient(case.operation, *step).voltage_loss[-1].m == pytest.approx(end.m, rel=1e-4)
