import math

import numpy as np
import pytest
from cell.cells import solve, worst

import pemfc_framework as pf

HERTZ = np.geomspace(1e4, 0.1, 11)


@pf.define
class TakesNoArrays(pf.OxygenDiffusivity):
    dry = pf.parameter("6e-4 cm^2/s")
    power = pf.parameter(1.1)
    lost = pf.parameter(1)

    def evaluate(self, saturation):
        return self.dry * (1 - saturation) ** math.exp(self.power) * np.mean(self.lost)


@pytest.mark.parametrize(
    ("design", "values"),
    [
        (
            {},
            {
                "ccl.thickness": ["5 um", "10 um", "40 um"],
                "operation.temperature": ["60 degC", "70 degC", "80 degC"],
            },
        ),
        ({"operation.gas_transport": "concentrated"}, {"operation.oxygen_fraction": [0.21, 0, 1]}),
        ({}, {"operation.current": ["2 A", "10 A", "20 A"], "operation.stoichiometry": [1.1, 2, 5]}),
        ({"operation.open_circuit_voltage": "1.2 V"}, {"operation.voltage": ["0.7 V", "0.6 V", "0.55 V"]}),
        ({"cell.effects": "dispersion,hydration"}, {"cell.dispersion.exponent": [0.8, 0.9, 1]}),
        (
            {"ccl.diffusivity": TakesNoArrays()},
            {
                "ccl.diffusivity.power": [1, 0.5, 1],
                "ccl.diffusivity.lost": [2, 1, 2],
                "ccl.thickness": ["5 um", "7 um", "9 um"],
            },
        ),
    ],
)
def test_each_set_is_as_if_solved_alone(design, values):
    case = pf.Case().replace(design)
    sweep = case.cell.sweep(case.operation, HERTZ, values)
    for index, spectrum in enumerate(sweep):
        alone = solve(design | {path: listed[index] for path, listed in values.items()})
        assert worst(spectrum.impedance.magnitude, alone.impedance(HERTZ).impedance.magnitude) < 1e-7
        assert sweep.voltage_loss[index].magnitude == pytest.approx(alone.voltage_loss.magnitude)
        assert sweep.quantities["ccl.saturation"][index] == pytest.approx(
            alone.quantities["ccl.saturation"].m
        )
    assert index == 2


def test_a_set_that_fails_leaves_the_others_alone():
    values = {
        "operation.current_density": ["0.6 A/cm^2", "50 A/cm^2", "0.6 A/cm^2"],
        "operation.stoichiometry": [2, 2, 0.5],
    }
    with pytest.warns(pf.PemfcWarning, match="2 sets failed"):
        sweep = pf.standard_cell().sweep(pf.Operation(), HERTZ, values)
    assert "limiting current" in sweep.failures[1]
    assert "stoichiometry" in sweep.failures[2]
    assert np.isnan(sweep.impedance.magnitude[1:]).all()
    assert worst(sweep[0].impedance.magnitude, solve({}).impedance(HERTZ).impedance.magnitude) < 1e-7


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"ccl.thicknes": ["1 um"]}, "Did you mean"),
        ({"ccl.thickness": ["1 um", "-1 um"]}, "must be positive"),
        ({"ccl.thickness": ["1 um"], "membrane.wetting": [1, 2]}, "same number"),
        ({"ccl.thickness": "1 um"}, "needs a list"),
    ],
)
def test_bad_values_are_named(values, words):
    with pytest.raises(pf.InputError, match=words):
        pf.standard_cell().sweep(pf.Operation(), HERTZ, values)


def test_a_sampler_can_ask_for_nan_in_place_of_an_error():
    values = {
        "ccl.thickness": np.array([10, -1, np.nan, 5]) * pf.quantity("1 um"),
        "membrane.wetting": [10] * 4,
    }
    with pytest.warns(pf.PemfcWarning, match="2 sets failed"):
        sweep = pf.standard_cell().sweep(pf.Operation(), HERTZ, values, invalid="nan")
    assert list(np.isnan(sweep.voltage_loss.magnitude)) == [False, True, True, False]
    assert "must be positive" in sweep.failures[1]
    assert worst(sweep[0].impedance.magnitude, solve({}).impedance(HERTZ).impedance.magnitude) < 1e-7
