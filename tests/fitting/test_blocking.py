"""H2/N2 spectra."""

import os
from pathlib import Path

import attrs
import numpy as np
import pytest
from fitting.simulated import (
    CAPACITANCE,
    CELL,
    CONDUCTIVITY,
    EASY,
    FREQUENCIES,
    INDUCTANCE,
    RESISTANCE,
    SLOPE,
    WATER,
    holds,
    simulate,
    spectrum_of,
    width,
)

import pemfc_framework as pf
from pemfc_framework.fitting.problem.effects import candidate_effects
from pemfc_framework.fitting.problem.task import prepare

NITROGEN, LEAK = pf.Operation(oxygen_fraction=0), "cell.leak.conductance"
MEASURED = Path(os.environ.get("PEMFC_SHARED", Path(__file__).parents[3] / "shared")) / "measured/blocking"


def line(series=0.07, proton=0.15, capacitance=0.04, leak=0.004):
    """The closed form of a blocking transmission line, in Ω cm², with 0.3 % noise."""
    across = leak + 2j * np.pi * FREQUENCIES * capacitance
    clean = series + np.sqrt(proton / across) / np.tanh(np.sqrt(proton * across))
    return spectrum_of(clean * (1 + 0.003 * ([1, 1j] @ np.random.default_rng(0).standard_normal((2, 31)))))


def task_of(spectrum, operation=NITROGEN, cell=CELL, **options):
    return prepare(pf.Case(cell, operation), spectrum, pf.FitOptions(**options))


def test_a_leaky_line_is_recovered_and_nothing_is_said_of_oxygen():
    fit = pf.fit(CELL, line(), NITROGEN, starts=2)
    assert set(fit.parameters) == {RESISTANCE, INDUCTANCE, CAPACITANCE, CONDUCTIVITY, LEAK}
    assert holds(fit.quantities["ccl.area_capacitance"], 40) and holds(fit.parameters[LEAK], 0.004)
    assert holds(fit.quantities["ccl.proton_resistance"], 0.15)
    assert not [name for name in fit.quantities if "tafel" in name or "oxygen" in name or "kinetic" in name]


def test_only_what_acts_is_free_or_on_offer():
    sorbing = CELL.replace({"cell.water_coupling": "sorption"})
    dry = NITROGEN.replace({"cathode_humidity": 0.5})
    task = task_of(line(), dry, sorbing, effects="oxide,auto", bounds={"cell.oxide.gain": (0.1, 1)})
    assert {v.path for v in task.parameters} == {RESISTANCE, INDUCTANCE, CAPACITANCE, CONDUCTIVITY, LEAK}
    assert task.effects == ("leak",)
    assert set(candidate_effects(task.case, task.options)) == {
        "anode",
        "cable",
        "dispersion",
        "graded",
        "lead",
        "pores",
    }
    assert task_of(line(), fixed=[LEAK]).effects == ()
    for cell in (CELL, task.case.cell):
        air = task_of(simulate(), pf.Operation(current_density="0.6 A/cm^2"), cell, shared=[LEAK])
        assert "leak" not in candidate_effects(air.case, air.options) and LEAK not in {
            v.path for v in air.parameters
        }


@pytest.mark.parametrize(("current", "is_warned_of"), [("0.05 A", False), ("5 A", True)])
def test_a_recorded_current_is_ignored(current, is_warned_of):
    task = task_of(attrs.evolve(line(), current=current, area="25 cm^2"))
    assert task.case.operation.current_density.magnitude == 0 and bool(task.findings) == is_warned_of
    assert "ignores" in (task.findings[-1].text if is_warned_of else task.spectrum.notices[-1])


def test_nitrogen_fitted_as_air_determines_nothing():
    fit = pf.fit(CELL, line(), pf.Operation(current_density="0.01 A/cm^2"), free=EASY, starts=1)
    assert "operation.oxygen_fraction=0" in fit.warnings[0]
    assert not any(each.determined for each in [*fit.parameters.values(), *fit.quantities.values()])
    with pytest.raises(pf.InputError, match="oxygen_fraction=0"):
        task_of(line(), pf.Operation())


@pytest.mark.parametrize("current", [1e-4, 1e-3, 0.01, 0.05])
@pytest.mark.parametrize("lowest", [1, 10])
def test_an_open_arc_in_air_is_not_taken_for_nitrogen(current, lowest):
    point = {"operation.current_density": f"{current} A/cm^2"}
    spectrum = simulate(point, frequencies=np.geomspace(1e4, lowest, 31))
    assert not task_of(spectrum, pf.Operation().replace(point)).is_mistaken


def test_nitrogen_narrows_the_proton_resistance_and_the_capacitance(spectrum):
    air = {"spectrum": spectrum, "operation.current_density": "0.6 A/cm^2"}
    blocked = {"operation.oxygen_fraction": 0}
    options = {"free": [*EASY, CONDUCTIVITY], "starts": 1}
    shared = [CAPACITANCE, CONDUCTIVITY, SLOPE]
    (alone,), (joint, nitrogen) = (
        pf.fit_study(study, jobs=1, progress=False)
        for study in (
            pf.Study([air], **options),
            pf.Study([air, {"spectrum": simulate(blocked, seed=1), **blocked}], shared=shared, **options),
        )
    )
    assert SLOPE not in nitrogen.parameters and joint.parameters[SLOPE].shared == 1
    for path, truth in [(CAPACITANCE, 25), (CONDUCTIVITY, 0.04)]:
        assert holds(joint.parameters[path], truth)
        assert width(joint.parameters[path]) < 0.7 * width(alone.parameters[path])


@pytest.mark.slow
@pytest.mark.skipif(not MEASURED.is_dir(), reason="the third-party spectra are absent: set PEMFC_SHARED")
def test_the_openfcst_pair_singly_and_jointly():
    oxygen = {"operation.oxygen_fraction": 1, "operation.current_density": "0.01 A/cm^2"}
    entries = [
        {"file": MEASURED / "openfcst_simulated_h2_n2.txt", "operation.oxygen_fraction": 0},
        {"file": MEASURED / "openfcst_simulated_h2_o2.txt", **oxygen},
    ]
    for shared in ([], [CAPACITANCE, CONDUCTIVITY]):
        study = pf.Study(entries, window=(1, 1e4), shared=shared, fixed=WATER)  # that layer has no liquid
        for fit in pf.fit_study(study, jobs=1, progress=False):
            assert fit.quantities["ccl.area_capacitance"].value == pytest.approx(24.3, rel=0.03)
            assert fit.quantities["ccl.proton_resistance"].value == pytest.approx(0.225, rel=0.2)


@pytest.mark.slow
def test_the_walk_through_the_designs_does_not_end_in_a_worse_minimum():
    """Half the Tafel slope with a starved layer mimics these data, and the walk passes that way."""
    cell = CELL.replace(
        {"cell.effects": "hydration", CAPACITANCE: "30 F/cm^3", "ccl.diffusivity.dry": "1e-3 cm^2/s"}
    )
    hertz, entries = 10 ** np.arange(4, -0.01, -1 / 8), []
    stated = {"temperature": "80 degC", "pressure": "1.5 bar", "cathode_humidity": 1}
    for seed, effects, load in [
        (500, "hydration", {"current_density": "0.5 A/cm^2"}),
        (0, "hydration,leak", {"oxygen_fraction": 0}),
    ]:
        operation = pf.Operation(stoichiometry=4, **stated, **load)
        exact = cell.replace({"cell.effects": effects}).impedance(operation, hertz).impedance
        noise = 0.003 * np.random.default_rng([0, seed]).normal(size=(len(hertz), 2)) @ [1, 1j]
        conditions = {f"operation.{name}": value for name, value in (stated | load).items()}
        entries.append({"spectrum": pf.Spectrum(hertz, exact * (1 + noise), label=effects), **conditions})
    fits = pf.fit_study(pf.Study(entries, effects="auto"), jobs=1, progress=False)
    assert fits[0].parameters[SLOPE].value == pytest.approx(0.04, rel=0.05)
