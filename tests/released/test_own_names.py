"""The first promise: a user's own names win over those that a later release adds to the same class."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from released import surface

import pemfc_framework as pf
from pemfc_framework.parts import registry
from pemfc_framework.parts.later_names import LATER_NAMES

HERE = Path(__file__).parent
FIRST, SECOND = (json.loads((at / "surface.json").read_bytes())["members"] for at in (HERE, HERE / "second"))
HERTZ, OPERATION = [1, 100], pf.Operation(oxygen_fraction=0.5, gas_transport="dilute")
PLACES = {
    "ccl": pf.CCL,
    "gdl": pf.GDL,
    "channel": pf.Channel,
    "membrane": pf.Membrane,
    "cell.water_coupling": pf.couplers.Published,
    "ccl.kinetics": pf.closures.TafelKinetics,
}


def later_members(name):
    """Since the first release that let users subclass it."""
    cls = surface.find(name)
    released = SECOND[name] if name == "Operation" or name not in FIRST else FIRST[name]
    return {member for member in surface.members(cls) if member not in (*released, "position")}


def spectrum(changes):
    return pf.standard_cell().replace(changes).impedance(OPERATION, HERTZ).impedance.magnitude


def test_every_later_member_of_a_base_class_is_declared():
    part = pf.Layer.__base__
    bases = [name for name in SECOND if issubclass(surface.find(name), (part, pf.Point, pf.Face))]
    missing = {member for name in bases for member in later_members(name)} - LATER_NAMES
    assert not missing, "add these to LATER_NAMES"


def cases():
    for place, base in PLACES.items():
        first = next(FIRST[each.__name__] for each in base.__mro__ if each.__name__ in FIRST)
        yield from (
            (place, name)
            for name in sorted(LATER_NAMES)
            if name in surface.members(base) and name not in first
        )


@pytest.mark.parametrize(("place", "name"), list(cases()))
def test_a_field_or_a_method_may_have_a_later_name(place, name):
    plain = spectrum({})
    with_field = pf.define(type("Own", (PLACES[place],), {name: pf.parameter("3 um")}))
    cell = pf.standard_cell().replace({place: with_field, f"{place}.{name}": "4 um"})
    assert cell[f"{place}.{name}"] == getattr(cell[place], name) == pf.quantity("4 um")
    assert cell.impedance(OPERATION, HERTZ).impedance.magnitude == pytest.approx(plain)
    with_method = pf.define(type("Own", (PLACES[place],), {name: lambda self, a, b, c, d: a}))
    assert getattr(with_method(), name)(7, 0, 0, 0) == 7
    assert spectrum({place: with_method}) == pytest.approx(plain)


class Extra:
    double_layer = pf.parameter("10 F/cm^3")


@pf.define
class Doubled(Extra, pf.CCL):
    def balances(self, point):
        balances = super().balances(point)
        storage, flux, source = balances["overpotential"]
        return balances | {
            "overpotential": pf.Balance(storage + self.double_layer * point.overpotential, flux, source)
        }


@pf.define
class MoreDoubled(Doubled):
    double_layer = "15 F/cm^3"


def test_such_a_field_acts_is_inherited_is_saved_and_is_fitted(tmp_path):
    case = pf.Case(pf.standard_cell().replace({"ccl": MoreDoubled()}), OPERATION)
    assert spectrum({"ccl": MoreDoubled()}) == pytest.approx(spectrum({"ccl.capacitance": "40 F/cm^3"}))
    case.save(tmp_path / "case.toml")
    assert pf.load_case(tmp_path / "case.toml") == case == pickle.loads(pickle.dumps(case))
    data = case.cell.replace({"ccl.double_layer": "5 F/cm^3"}).impedance(OPERATION, np.geomspace(1e3, 1, 12))
    operation = OPERATION.replace({"current_density": "0.6 A/cm^2"})
    fit = pf.fit(case.cell, data, operation, free=["ccl.double_layer"], starts=1)
    assert fit.parameters["ccl.double_layer"].value == pytest.approx(5, rel=0.01)


def test_a_true_override_still_overrides():
    @pf.define
    class Backwards(pf.Channel):
        counterflow = True

    @pf.define
    class Drier(pf.couplers.NetFlux):
        def cathode_humidity(self, left, right):
            return 0.2

    assert Backwards().counterflow
    state = pf.standard_cell().replace({"cell.water_coupling": Drier()}).solve(OPERATION)
    assert state.profile("membrane")["water_content"].magnitude.max() < 8


def sluggish(name):
    class Sluggish(pf.CCL):
        unknowns = pf.CCL.unknowns | {name: pf.Unknown(0.5)}
        delay = pf.parameter("0.1 s")

        def reaction(self, point):
            return getattr(point, name) * super().reaction(point)

        def balances(self, point):
            share = getattr(point, name)
            change = (point.oxygen / point.operation.inlet_oxygen - share) / self.delay
            return super().balances(point) | {name: pf.Balance(storage=share, source=change)}

    return {"ccl": pf.define(Sluggish), "cell.effects": ["graded"]}


@pytest.mark.parametrize("name", sorted(later_members("Point") | later_members("Face") | {"layer_balances"}))
def test_an_unknown_may_have_a_later_name(name):
    assert spectrum(sluggish(name)) == pytest.approx(spectrum(sluggish("active")))
    assert "ccl.area_capacitance" in pf.standard_cell().replace(sluggish(name)).solve(OPERATION).quantities


@pytest.mark.parametrize("name", ["water", "sweep", "effects"])
def test_a_part_may_have_a_later_name(name, tmp_path):
    parts = {name if key == "drain" else key: part for key, part in pf.standard_cell().parts.items()}
    case = pf.Case(pf.Cell(parts), OPERATION)
    assert getattr(case.cell, name) == pf.Drain()
    assert case.cell.impedance(OPERATION, HERTZ).impedance.magnitude == pytest.approx(spectrum({}))
    case.save(tmp_path / "case.toml")
    assert pf.load_case(tmp_path / "case.toml") == case
    assert pf.standard_cell().effects == ()


@pytest.mark.filterwarnings("ignore:.*is taken to be")
@pytest.mark.parametrize(("name", "is_theirs"), [("pores", True), ("anode", False)])
def test_an_installed_plugin_keeps_a_type_name_that_was_built_in_later(name, is_theirs, monkeypatch):
    @pf.define(name=name)
    class Theirs(pf.SeriesElement):
        resistance = pf.parameter("1 mohm*cm^2", free=True)

        def impedance(self, omega):
            return self.resistance

    monkeypatch.setattr(registry, "_installed_packages", lambda: {registry.package_of(Theirs)})
    assert isinstance(pf.standard_cell().replace({"cell.effects": name}).parts[name], Theirs) == is_theirs
