"""A user's closure is fitted, saved and reloaded like a built-in one."""

import json

import numpy as np
import pytest
from fitting.simulated import CELL, FREQUENCIES, RESISTANCE, SLOPE, holds, local_fit, simulate

import pemfc_framework as pf

DRY = "ccl.diffusivity.dry"


@pf.define
class ClippedPores(pf.OxygenDiffusivity):
    dry = pf.parameter("1e-3 cm^2/s", bounds=("1e-5 cm^2/s", "0.1 cm^2/s"))
    threshold = pf.parameter(0.1)

    def evaluate(self, saturation):
        return self.dry * np.clip(1 - saturation - self.threshold, 0, None) ** 2


@pytest.fixture(scope="module")
def fit():
    return local_fit(
        simulate({"ccl.diffusivity": ClippedPores(dry="4e-4 cm^2/s")}),
        [RESISTANCE, SLOPE, DRY, "ccl.kinetics.exchange_current"],
        CELL.replace({"ccl.diffusivity": ClippedPores()}),
        window=(0.2, None),
        bounds={SLOPE: (pf.quantity("60 mV/decade"), None)},
        prior={SLOPE: {"value": pf.quantity("40 mV"), "factor": np.float64(2)}},
    )


def test_its_field_is_recovered(fit):
    assert holds(fit.parameters[DRY], 4e-4)
    assert isinstance(fit.cell.ccl.diffusivity, ClippedPores)
    assert fit.cell[DRY].m_as("cm^2/s") == pytest.approx(fit.parameters[DRY].value)


def test_it_is_saved_and_reloaded(fit, tmp_path):
    fit.save(tmp_path)
    (loaded,) = pf.load_results(tmp_path)
    assert (loaded.parameters, loaded.quantities) == (fit.parameters, fit.quantities)
    assert (loaded.warnings, loaded.notices, loaded.assumed) == (fit.warnings, fit.notices, fit.assumed)
    assert list(loaded.residuals) == list(fit.residuals) and list(loaded.used) == list(fit.used)
    again = loaded.cell.impedance(loaded.operation, FREQUENCIES, refine=loaded.refine)
    assert again.impedance.magnitude == pytest.approx(fit.fitted.impedance.magnitude, rel=1e-4)

    text = (tmp_path / "results.json").read_text()
    (record,) = json.loads(text, parse_constant=pytest.fail)["fits"]
    assert record["parameters"]["ccl.kinetics.exchange_current"]["interval"] == [None, None]
    assert record["left_out_Hz"] == pytest.approx(FREQUENCIES[FREQUENCIES < 0.2])
