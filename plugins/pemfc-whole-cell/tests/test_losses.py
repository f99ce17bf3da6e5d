"""The split of the losses in a cell with two electrodes."""

import numpy as np
import pytest
from pemfc_whole_cell import AnodeCatalyst, AnodeGDL, HydrogenChannel, TwoFeeds, whole_cell
from pytest import approx

import pemfc_framework as pf

DAMP = TwoFeeds(cathode_humidity=0.6, stoichiometry=5, hydrogen_stoichiometry=5, current_density="0.3 A/cm^2")
THERMAL_VOLTAGE = 8.314463 * 353.15 / 96485.33


def shares(state, kind):
    return {
        name.partition(".")[2]: each.m for name, each in state.quantities.items() if name.startswith(kind)
    }


def test_a_slower_anode_shows_in_its_own_share():
    cells = [whole_cell().replace({"anode.exchange_current": f"{rate} A/cm^3"}) for rate in (2000, 20)]
    quick, slow = (shares(cell.solve(DAMP), "loss.") for cell in cells)
    assert "other" not in slow
    assert slow["anode_kinetic"] == approx(THERMAL_VOLTAGE * np.arcsinh(0.3 / (2 * 20 * 5e-4)), rel=0.01)
    added = sum(slow[name] - quick[name] for name in slow if name.startswith("anode_"))
    assert added == approx(slow["total"] - quick["total"], rel=0.01)
    assert min(slow.values()) > 0


def test_under_nitrogen_the_proton_share_is_a_third_of_the_layer():
    state = whole_cell().solve(DAMP.replace({"oxygen_fraction": 0}))
    resistances = shares(state, "resistance.")
    assert state.current_density.m == 0 and "leak" not in resistances and "total" not in resistances
    assert resistances["proton"] == approx(state.quantities["ccl.proton_resistance"].m / 3, rel=1e-3)


def pump():
    """Both electrodes are the anode's, in the same gas."""
    parts = dict(whole_cell(counterflow=False).parts)
    cathode = {"oxygen_seal": pf.Sealed(unknown="hydrogen"), "ccl": AnodeCatalyst(), "gdl": AnodeGDL()}
    return pf.Cell(parts | cathode | {"channel": HydrogenChannel()}, hf_resistance="0.02 ohm*cm^2")


@pytest.mark.parametrize("oxygen", [0, 0.21])
def test_a_hydrogen_pump_carries_its_current_and_has_two_equal_halves(oxygen):
    ample = {"hydrogen_stoichiometry": 100, "current_density": "0.05 A/cm^2", "anode_humidity": 0.6}
    state = pump().solve(DAMP.replace(ample | {"oxygen_fraction": oxygen}))
    losses, resistances = shares(state, "loss."), shares(state, "resistance.")
    assert state.current_density.m == approx(0.05)
    assert "other" not in losses and min(losses.values()) > 0
    assert resistances["kinetic"] == approx(THERMAL_VOLTAGE / (2 * 2000 * 5e-4), rel=0.02)
    assert losses["kinetic"] == approx(losses["anode_kinetic"], rel=0.02)
    assert losses["proton"] == approx(losses["anode_proton"], rel=0.1)


def test_humidity_travels_down_the_channel():
    operation = DAMP.replace({"anode_humidity": 0.6})
    losses = [
        whole_cell().solve(operation.replace({"cathode_humidity": rh})).voltage_loss.m
        for rh in (0.599, 0.601)
    ]
    found = whole_cell().solve(operation).transfer([0], "operation.cathode_humidity", "voltage_loss")
    assert found.m[0] == approx(np.diff(losses)[0] / 0.002, rel=1e-3)
    with pytest.raises(pf.InputError, match="compresses the gas"):
        whole_cell().solve(operation).transfer([1], "operation.pressure", "voltage_loss")
