"""Add-ons, series elements, mixins, local temperatures and subclasses of Operation."""

import numpy as np
import pytest
import scipy.integrate
from cell.cells import NO_CHANNEL, impedance, solve, worst

import pemfc_framework as pf

HERTZ = np.geomspace(1e4, 1, 9)
LINE = NO_CHANNEL | {
    "ccl.retention": "constant",
    "cell.hf_resistance": "0 ohm*cm^2",
    "cell.cable_inductance": "0 H",
    "operation.current_density": "1e-5 A/cm^2",
}


def with_proton_factor(factor):
    @pf.define
    class Uneven(pf.CCL):
        def balances(self, point):
            balances = super().balances(point)
            protons = balances["overpotential"]
            return balances | {"overpotential": protons._replace(flux=protons.flux * factor(point.position))}

    return Uneven()


def exact_line(factor):
    """The Riccati equation of the line's admittance, from the far end."""
    shunt = 1e-5 / 0.04 + 2j * np.pi * HERTZ * 0.025
    resistance = 1e-3 / (0.04 * 0.38)
    solution = scipy.integrate.solve_ivp(
        lambda x, y: resistance / factor(x) * y**2 - shunt, (1, 0), 0 * shunt, rtol=1e-9, max_step=0.002
    )
    return 1 / solution.y[:, -1]


@pytest.mark.parametrize("width", [0.05, 0.2])
def test_a_dip_between_the_nodes_is_resolved(width):
    def factor(x):
        return 1 - 0.95 * np.exp(-(((x - 0.5) / width) ** 2))

    result = solve(LINE | {"ccl": with_proton_factor(factor)}).impedance(HERTZ)
    assert not result.warnings
    assert worst(result.impedance.magnitude, exact_line(factor)) < 2e-3


@pytest.mark.parametrize(
    "factor", [lambda x: np.where(x < 0.5, 1, 0.2), lambda x: 1 - 0.95 * np.exp(-(((x - 0.5) / 0.004) ** 2))]
)
def test_what_no_mesh_resolves_warns_and_fails_the_check(factor):
    with pytest.warns(pf.PemfcWarning, match="do not resolve ccl"):
        solve(LINE | {"ccl": with_proton_factor(factor)})
    with pytest.raises(pf.ModelError, match="do not resolve ccl"):
        pf.check_part(with_proton_factor(factor))


def test_a_series_element_is_checked_for_its_units():
    @pf.define
    class Forgetful(pf.SeriesElement):
        resistance = pf.parameter("1 ohm*cm^2")

        def impedance(self, omega):
            return self.resistance / (1 + 1j * omega)

    with pytest.raises(pf.ModelError, match=r"Forgetful.*dimensionally wrong"):
        pf.standard_cell().replace({"cell.arc": Forgetful()})


def test_a_series_capacitor_costs_no_voltage():
    @pf.define
    class Capacitor(pf.SeriesElement):
        capacitance = pf.parameter("2 F/cm^2")

        def impedance(self, omega):
            return 1 / np.sqrt(-((omega * self.capacitance) ** 2) + 0j * (omega * self.capacitance) ** 2)

    assert solve({"cell.c": Capacitor()}).voltage_loss == solve({}).voltage_loss
    assert (
        worst(impedance({"cell.c": Capacitor()}, HERTZ), impedance({}, HERTZ) + 1 / (4j * np.pi * HERTZ))
        < 1e-9
    )


@pytest.mark.parametrize(
    ("factors", "words"),
    [
        (lambda self, point: {"conductivty": 2}, "Did you mean 'conductivity'"),
        (lambda self, point: {"conductivity": point.oxygen}, "dimensionally wrong"),
        (lambda self, point: {"guess": 2}, "never call self.guess"),
    ],
)
def test_an_add_on_that_cannot_act_is_refused(factors, words):
    faulty = pf.define(type("Faulty", (pf.AddOn,), {"factors": factors}))
    with pytest.raises(pf.ModelError, match=words):
        pf.standard_cell().replace({"cell.faulty": faulty()})


def test_a_factor_on_a_parameter_reaches_the_faces_too():
    @pf.define
    class Open(pf.AddOn):
        def factors(self, point):
            return {"permeability": 2}

    assert (
        worst(impedance({"cell.open": Open()}, HERTZ), impedance({"ccl.permeability": "6e-14 cm^2"}, HERTZ))
        < 1e-8
    )


def test_closures_and_water_get_a_local_temperature():
    @pf.define
    class Warm(pf.AddOn):
        unknowns = {"temperature": pf.Unknown("1 K")}
        value = pf.parameter("370 K")

        def balances(self, point):
            return {"temperature": pf.Balance(source=self.value - point.temperature)}

    @pf.define
    class Activated(pf.closures.LinearConductivity):
        reference = pf.parameter("353.15 K")

        def evaluate(self, saturation, temperature):
            return super().evaluate(saturation) * (temperature / self.reference) ** 10

    water = pf.Water()
    by_hand = {
        "ccl.conductivity.coefficient": f"{0.04 * (370 / 353.15) ** 10} S/cm",
        "ccl.water_viscosity": water.viscosity("370 K"),
        "ccl.water_molar_volume": water.molar_volume("370 K"),
    }
    assert (
        worst(
            impedance({"cell.warm": Warm(), "ccl.conductivity": Activated()}, HERTZ),
            impedance(by_hand, HERTZ),
        )
        < 1e-7
    )
    assert water.saturation_pressure("100 degC").m_as("Pa") == pytest.approx(101418, rel=1e-4)


def test_a_water_coupling_has_a_hook_for_the_humidity():
    @pf.define
    class Half(pf.couplers.Sorption):
        def cathode_humidity(self, left, right):
            return 0.5

    dry = {"operation.anode_humidity": 0.9, "membrane.wetting": 2, "operation.stoichiometry": 5}
    state = solve(dry | {"cell.water_coupling": Half()})
    saturation = state.profile("ccl")["saturation"].magnitude[:, 0]
    expected = pf.closures.Kulikovsky2026Isotherm()(0.5) + 2 * saturation
    assert state.profile("membrane")["water_content"].magnitude[:, -1] == pytest.approx(expected)


def test_the_fields_of_a_plain_mixin_count():
    class HasPorosity:
        porosity = pf.parameter(0.5)

    @pf.define
    class Porous(HasPorosity, pf.GDL):
        porosity = 0.7

    assert pf.standard_cell().replace({"gdl": Porous()})["gdl.porosity"] == 0.7
    assert Porous(porosity="20 %").porosity == pytest.approx(0.2)


def test_a_subclass_of_operation_is_kept_saved_and_differentiated(tmp_path):
    @pf.define
    class Pressed(pf.Operation):
        compression = pf.parameter(1.0)

    @pf.define
    class Compressed(pf.AddOn):
        def factors(self, point):
            return {"diffusivity": 1 / point.operation.compression}

    cell = pf.standard_cell().replace({"cell.compressed": Compressed(layer="gdl")})
    case = pf.Case(cell, Pressed(compression=2)).replace({"operation.stoichiometry": 3})
    case.save(tmp_path / "case.toml")
    assert pf.load_case(tmp_path / "case.toml").operation == Pressed(compression=2, stoichiometry=3)
    assert pf.Case(cell).replace({"operation.compression": 2}).operation == Pressed(compression=2)
    found = cell.impedance(case.operation, HERTZ, gradients=["operation.compression"])
    same = solve({"gdl.diffusivity": "0.015 cm^2/s", "operation.stoichiometry": 3}).impedance(
        HERTZ, gradients=["gdl.diffusivity"]
    )
    assert worst(found.impedance.magnitude, same.impedance.magnitude) < 1e-8
    assert (
        worst(
            found.gradients["operation.compression"].magnitude[4:],
            -0.0075 * same.gradients["gdl.diffusivity"].magnitude[4:],
        )
        < 1e-4
    )


def test_an_add_on_sees_the_flux_that_other_add_ons_have_scaled():
    @pf.define
    class Meter(pf.AddOn):
        unknowns = {"reading": pf.Unknown("1 A/cm^2")}

        def balances(self, point):
            return {"reading": pf.Balance(source=point.layer_balances["overpotential"].flux - point.reading)}

    profile = solve({"cell.meter": Meter(), "cell.effects": "graded"}).profile("ccl", points=2)
    assert profile["reading"].magnitude.mean(axis=0) == pytest.approx([0.6, 0], abs=1e-4)


def test_setting_the_effects_keeps_an_add_on_with_nothing_to_fit():
    @pf.define
    class Doubled(pf.AddOn):
        def factors(self, point):
            return {"reaction": 2}

    cell = pf.standard_cell().replace({"cell.doubled": Doubled()})
    assert cell.replace({"cell.effects": "film"}).replace({"cell.effects": "none"}) == cell


def test_an_effect_finds_a_renamed_catalyst_layer_and_never_takes_its_place():
    cell = pf.Cell(
        {"anode" if name == "ccl" else name: part for name, part in pf.standard_cell().parts.items()}
    )
    changed = cell.replace({"cell.effects": "anode,graded"})
    assert changed.graded.layer == "anode"
    assert cell.replace({"cell.effects": changed.effects}) == changed
    for changes in ({"cell.anode": pf.effects.Anode()}, {"cell.anode.resistance": "1 ohm*cm^2"}):
        with pytest.raises(pf.InputError, match=r"cell\.anode_effect"):
            changed.replace(changes)


def test_hydration_refuses_a_current_that_would_dry_the_layer():
    reversed_ = {"operation.current_density": "-0.5 A/cm^2", "ccl.kinetics": "butler_volmer"}
    with pytest.raises(pf.NoSolutionError, match="hydration"):
        solve(reversed_ | {"cell.effects": "hydration"})


def test_a_validity_may_follow_a_field_even_in_a_sweep():
    @pf.define
    class Capped(pf.closures.TafelKinetics):
        highest = pf.parameter("0.9 V")

        def valid_ranges(self):
            return {"overpotential": (None, self.highest)}

    cell = pf.standard_cell().replace({"ccl.kinetics": Capped()})
    assert not cell.solve(pf.Operation()).warnings
    with pytest.warns(pf.PemfcWarning, match=r"validity of up to 0\.3 V"):
        cell.sweep(pf.Operation(), [1], {"ccl.kinetics.highest": ["0.9 V", "0.3 V"]})


def test_a_valid_range_is_checked_for_its_unit():
    @pf.define
    class Careless(pf.closures.TafelKinetics):
        def valid_ranges(self):
            return {"overpotential": (None, 0.9)}

    with pytest.raises(pf.ModelError, match="valid range of overpotential has no unit"):
        pf.check_part(Careless())


def test_a_plain_operation_becomes_the_plainest_subclass_that_has_the_field():
    @pf.define
    class Tilted(pf.Operation):
        tilt = pf.parameter(1.0)

    @pf.define
    class Steep(Tilted):
        tilt = 5.0

    @pf.define
    class Leaning(pf.AddOn):
        def factors(self, point):
            return {"permeability": point.operation.tilt}

    assert type(solve({"cell.leaning": Leaning()}).operation) is Tilted


def test_kinetics_that_need_no_oxygen_warn_in_a_blocking_cathode():
    @pf.define
    class ZeroOrder(pf.closures.TafelKinetics):
        def evaluate(self, overpotential, oxygen):
            return super().evaluate(overpotential, self.reference_concentration)

    with pytest.warns(pf.PemfcWarning, match="does not block"):
        solve(NO_CHANNEL | {"ccl.kinetics": ZeroOrder(), "operation.oxygen_fraction": 0})


@pf.define
class Hindered(pf.AddOn):
    unknown = pf.option("liquid_pressure")

    def flux_factors(self, point):
        return {self.unknown: 0.25}


@pytest.mark.filterwarnings("ignore:The paper's water coupling magnifies")
@pytest.mark.parametrize(
    ("added", "same"),
    [
        (Hindered(), {"ccl.permeability": "0.75e-14 cm^2"}),
        (
            Hindered(layer="membrane", unknown="water_content"),
            {"membrane.dry_density": "0.5 g/cm^3", "membrane.drag.value": 0.25},
        ),
    ],
    ids=["liquid", "membrane"],
)
def test_the_published_coupling_follows_a_factor_on_a_water_flux(added, same):
    cell, hertz = pf.standard_cell().replace({"membrane.drag.value": 1}), np.geomspace(100, 0.01, 9)
    found, expected = (cell.replace(each).solve(pf.Operation()) for each in ({"cell.added": added}, same))
    assert found.quantities["cell.water_coupling.r"].m == pytest.approx(
        expected.quantities["cell.water_coupling.r"].m
    )
    assert found.impedance(hertz).impedance.m == pytest.approx(
        expected.impedance(hertz).impedance.m, rel=1e-5
    )


@pf.define
class Tracer(pf.AddOn):
    """It decays as it is carried along."""

    layer = "channel"
    unknowns = {"tracer": pf.Unknown("1 mol/m^3", flux="0.01 mol/(m^2*s)")}
    rate = pf.parameter("2 1/s")

    def balances(self, point):
        carried = point.operation.cathode_flow * point.tracer
        return {"tracer": pf.Balance(point.tracer, carried, -self.rate * point.tracer)}

    def inlet(self, operation):
        return {"tracer": operation.inlet_oxygen / 10}


def with_tracer(part):
    seal = {"cell.seal": pf.Sealed(unknown="tracer"), "cell.seal.after": "gdl"}
    return pf.standard_cell().replace({"cell.tracer": part} | seal)


def test_an_add_on_gives_the_inlet_of_what_it_adds_to_a_flow():
    operation = pf.Operation()
    found = with_tracer(Tracer()).solve(operation).along_channel()["channel.tracer"].m_as("mol/m^3")
    decay = 2 * 1.02e-3 / operation.cathode_flow.m_as("m/s")
    means = -np.diff(np.exp(-decay * np.linspace(0, 1, 9))) * 8 / decay
    assert found == pytest.approx(operation.inlet_oxygen.m_as("mol/m^3") / 10 * means, rel=1e-3)


def test_a_missing_or_misplaced_inlet_is_named():
    with pytest.raises(
        pf.ModelError, match=r"adds tracer to the flow of channel, so it needs a method inlet"
    ):
        with_tracer(pf.define(type("NoInlet", (Tracer,), {"inlet": pf.AddOn.inlet}))())
    with pytest.raises(pf.ModelError, match="gives an inlet, but gdl is no FlowLayer"):
        with_tracer(Tracer(layer="gdl"))
