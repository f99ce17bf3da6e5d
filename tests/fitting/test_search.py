"""What the search promises, however it is tuned."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from cell.cells import REFERENCE
from fitting.simulated import (
    CELL,
    EASY,
    FREQUENCIES,
    GDL,
    POINT,
    RESISTANCE,
    SLOPE,
    exact,
    holds,
    local_fit,
    simulate,
    spectrum_of,
    values,
)

import pemfc_framework as pf


@pf.define
class Folded(pf.OxygenDiffusivity):
    """Two values of ``position``, 0.5 and 2 at first, give the same diffusivity."""

    position = pf.parameter(2.0, bounds=(0.2, 5))
    scale = pf.parameter("2.4e-4 cm^2/s")

    def evaluate(self, saturation):
        return self.scale * (self.position + 1 / self.position) * (1 - saturation) ** 3


def test_no_starting_values_are_needed_for_an_independent_spectrum():
    truth = pf.load_case(REFERENCE / "dry_high_current.toml")
    wrong = {SLOPE: "120 mV", "ccl.capacitance": "200 F/cm^3", RESISTANCE: "2 ohm*cm^2", GDL: "0.2 cm^2/s"}
    fit = pf.fit(truth.cell.replace(wrong), pf.read(REFERENCE / "dry_high_current.csv"), truth.operation)
    assert fit.rms < 1e-3
    for path in wrong:
        assert fit.parameters[path].value == pytest.approx(truth[path].magnitude, rel=0.03)
    assert 1 <= fit.agreeing_starts <= fit.starts == fit.options.starts


def test_simulated_spectra_reach_the_noise_and_cover_the_truth(benchmark_module):
    recovery = benchmark_module("recovery.py")
    outcomes = [recovery.recover(seed) for seed in range(3)]
    covered = [hit for outcome in outcomes for hit in outcome.covered.values()]
    assert max(outcome.excess for outcome in outcomes) < recovery.AT_THE_FLOOR
    assert len(covered) >= 15 and np.mean(covered) >= 0.75


class Counting(ThreadPoolExecutor):
    calls = 0

    def submit(self, *arguments):
        self.calls += 1
        return super().submit(*arguments)


def test_the_result_repeats_with_and_without_an_executor(spectrum):
    first, second = (local_fit(spectrum, starts=6) for _ in range(2))
    with Counting(2) as executor:
        third = local_fit(spectrum, starts=6, executor=executor)
    assert executor.calls >= 6
    assert first.parameters == second.parameters == third.parameters
    assert first.agreeing_starts == third.agreeing_starts


def test_a_competing_minimum_is_listed_and_opens_the_parameter(spectrum):
    path = "ccl.diffusivity.position"
    fit = pf.fit(CELL.replace({"ccl.diffusivity": Folded()}), spectrum, POINT, free=[RESISTANCE, path])
    (rival,) = fit.minima
    assert sorted([values(fit)[path], rival.parameters[path]]) == pytest.approx([0.5, 2], rel=0.03)
    assert rival.rms == pytest.approx(fit.rms, rel=0.01)
    assert fit.parameters[path].reason == "competing minima disagree on it"
    assert holds(fit.parameters[RESISTANCE], 0.05)
    assert fit.quantities["ccl.oxygen_diffusivity"].determined  # on which the two agree


@pytest.mark.filterwarnings("ignore::pemfc_framework.PemfcWarning")
def test_a_growing_mode_ranks_last_even_where_it_fits_best():
    path = "ccl.permeability"
    changes = {"operation.cathode_humidity": 0.32, "membrane.wetting": 3, path: "1.6e-15 cm^2"}
    case, spectrum = pf.Case(CELL, POINT).replace(changes), simulate(changes)
    trapped = local_fit(spectrum, [path], case.cell, case.operation)
    searched = pf.fit(case.cell, spectrum, case.operation, free=[path])
    assert any("growing mode" in text for text in trapped.warnings)
    assert not searched.cell.solve(case.operation).growth_rate
    assert searched.rms > trapped.rms
    assert any(minimum.growing for minimum in searched.minima)


def test_trial_points_without_a_steady_state_do_not_end_the_fit():
    changes = {"operation.current_density": "1.2 A/cm^2", GDL: "0.025 cm^2/s"}
    case = pf.Case().replace(changes | {GDL: "0.003 cm^2/s"})
    with pytest.raises(pf.NoSolutionError):
        case.cell.solve(case.operation)
    bounds = {GDL: ("0.002 cm^2/s", "0.05 cm^2/s")}
    fit = pf.fit(case.cell, simulate(changes), case.operation, free=EASY, bounds=bounds)
    assert holds(fit.parameters[GDL], 0.025)


def test_no_steady_state_anywhere_names_the_limit(spectrum):
    with pytest.raises(pf.NoSolutionError, match="limiting current"):
        local_fit(spectrum, [RESISTANCE], point=pf.Operation(current_density="30 A/cm^2"), starts=2)


def test_the_mesh_leaves_no_trace_in_the_values():
    fit = local_fit(spectrum_of(exact(refine=3)), cell=CELL.replace({"channel.segments": 2}))
    assert fit.rms < 1e-4
    assert fit.parameters[SLOPE].value == pytest.approx(0.04, rel=3e-4)
    again = fit.cell.impedance(POINT, FREQUENCIES, refine=fit.refine).impedance.magnitude
    assert again == pytest.approx(fit.fitted.impedance.magnitude, rel=1e-7)


def test_the_order_of_the_free_parameters_changes_nothing(spectrum):
    free = [SLOPE, "ccl.permeability", RESISTANCE, "ccl.diffusivity.dry"]
    first, second = (pf.fit(CELL, spectrum, POINT, free=order) for order in (free, free[::-1]))
    assert first.parameters == second.parameters
    assert list(second.parameters) == free[::-1]
    assert (first.correlation == second.correlation[::-1, ::-1]).all()
