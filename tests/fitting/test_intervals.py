"""Intervals, and what is marked undetermined."""

import numpy as np
import pytest
from fitting.simulated import (
    CAPACITANCE,
    CELL,
    CONDUCTIVITY,
    EASY,
    FREQUENCIES,
    GDL,
    POINT,
    RESISTANCE,
    SLOPE,
    WATER,
    exact,
    holds,
    local_fit,
    simulate,
    width,
)

import pemfc_framework as pf

EXCHANGE = "ccl.kinetics.exchange_current"


@pf.define
class Tortuous(pf.OxygenDiffusivity):
    """Only the ratio of its two fields acts."""

    dry = pf.parameter("1e-3 cm^2/s")
    tortuosity = pf.parameter(2.0)

    def evaluate(self, saturation):
        return self.dry / self.tortuosity * (1 - saturation) ** 3


@pytest.fixture(scope="module")
def fit(spectrum):
    return local_fit(spectrum)


def test_covariance_matches_finite_differences(spectrum, fit):
    def at(path, factor):
        return exact({each: e.quantity * factor ** (each == path) for each, e in fit.parameters.items()})

    columns = np.array([(at(path, 1.001) - at(path, 1 / 1.001)) / (2 * np.log(1.001)) for path in EASY])
    columns /= abs(spectrum.impedance.magnitude)
    variance = np.sum(abs(fit.residuals) ** 2) / (2 * len(spectrum) - len(EASY))
    covariance = variance * np.linalg.inv((columns @ columns.conj().T).real)
    errors = np.sqrt(np.diag(covariance))
    found = [np.log(e.interval[1] / e.value) for e in fit.parameters.values()]
    assert list(fit.parameters) == EASY
    assert found == pytest.approx(2.002 * errors, rel=0.02)  # Student's t for 58 degrees of freedom
    assert fit.correlation == pytest.approx(covariance / np.outer(errors, errors), abs=0.01)


def test_profiles_agree_where_the_model_is_nearly_linear(spectrum, fit):
    profiled = local_fit(spectrum, profile=[SLOPE, GDL]).parameters
    for path in (SLOPE, GDL):
        linearised = fit.parameters[path]
        assert profiled[path].method == "profile"
        assert profiled[path].interval == pytest.approx(linearised.interval, abs=0.05 * width(linearised))
    assert profiled[CAPACITANCE].method == "linearised"


def test_intervals_propagate_to_the_reported_quantities(fit):
    per_decade = 1000 * np.log(10) * np.array(fit.parameters[SLOPE].interval)
    frequency = 0.404 * np.array(fit.parameters[GDL].interval) / 0.0235**2
    assert fit.quantities["ccl.tafel_slope"].interval == pytest.approx(per_decade, rel=1e-4)
    assert fit.quantities["gdl.frequency"].interval == pytest.approx(frequency, rel=1e-3)
    wanted = {"saturation", "pressure_gradient", "oxygen_diffusivity", "proton_conductivity", "frequency"}
    assert {f"ccl.{name}" for name in wanted} <= set(fit.quantities)


def test_a_quantity_that_nothing_moves_has_no_interval(spectrum):
    estimate = local_fit(spectrum, [RESISTANCE]).quantities["ccl.saturation"]
    assert (estimate.method, estimate.interval, estimate.determined) == ("fixed", (None, None), False)


def test_freed_exchange_current_is_undetermined_and_harms_nothing(spectrum):
    usual = [path for path in pf.sensitivity(CELL, POINT, [1.0]).parameters if path not in WATER]
    held, freed = (local_fit(spectrum, free, starts=4) for free in (usual, [*usual, EXCHANGE]))
    assert not freed.parameters[EXCHANGE].determined
    assert freed.parameters[EXCHANGE].interval == (None, None)
    assert any(EXCHANGE in text for text in freed.warnings)
    for path, estimate in held.parameters.items():
        assert estimate.determined and freed.parameters[path].determined
        assert freed.parameters[path].interval == pytest.approx(estimate.interval, abs=0.1 * width(estimate))


def test_profile_of_the_exchange_current_is_open(spectrum):
    estimate = local_fit(spectrum, [SLOPE, EXCHANGE], profile=[EXCHANGE]).parameters[EXCHANGE]
    assert (estimate.interval, estimate.determined) == ((None, None), False)


def test_an_arc_cut_off_by_the_window_is_undetermined(spectrum):
    free = [*EASY, CONDUCTIVITY, "ccl.diffusivity.dry"]
    whole, cut = (local_fit(spectrum, free, window=window) for window in (None, ("300 Hz", None)))
    assert holds(whole.parameters[GDL], 0.03)
    assert not cut.parameters[GDL].determined
    assert not cut.quantities["gdl.frequency"].determined
    assert holds(cut.parameters[RESISTANCE], 0.05)


def test_parameters_that_trade_off_are_named(spectrum):
    pair = ["ccl.diffusivity.dry", "ccl.diffusivity.tortuosity"]
    fit = local_fit(spectrum, pair, CELL.replace({"ccl.diffusivity": Tortuous()}))
    assert not any(estimate.determined for estimate in fit.parameters.values())
    assert fit.correlation[0, 1] > 0.99
    (sentence,) = fit.trade_offs
    assert all(f"{path} +10 %" in sentence for path in pair)
    assert fit.quantities["ccl.oxygen_diffusivity"].determined


def test_exact_data_do_not_determine_what_has_no_effect():
    fit = local_fit(simulate(noise=0), [SLOPE, EXCHANGE])
    assert fit.parameters[SLOPE].value == pytest.approx(0.04, rel=1e-3)
    assert not fit.parameters[EXCHANGE].determined


def test_systematic_residuals_are_told_from_noise(fit):
    misfit = local_fit(simulate({CONDUCTIVITY: "0.025 S/cm"}))
    assert any("systematic" in text for text in misfit.warnings)
    assert not any("systematic" in text for text in fit.warnings)


def test_sensitivity_foretells_the_fit(fit):
    planned = pf.sensitivity(CELL, POINT, FREQUENCIES, free=[*EASY, EXCHANGE])
    for path in EASY:  # the fit takes the noise from 62 residuals, so to about 10 %
        assert width(planned.parameters[path]) == pytest.approx(width(fit.parameters[path]), rel=0.25)
    assert not planned.parameters[EXCHANGE].determined
    peaks = {path: FREQUENCIES[abs(effect).argmax()] for path, effect in planned.effects.items()}
    assert peaks[GDL] < peaks[CAPACITANCE] < peaks[RESISTANCE]


@pytest.mark.parametrize(
    ("arguments", "noise", "words"),
    [((CELL, POINT, [1]), 5, "noise must be a fraction"), ((CELL, [1], POINT), 0.01, "in that order")],
)
def test_sensitivity_refuses(arguments, noise, words):
    with pytest.raises(pf.InputError, match=words):
        pf.sensitivity(*arguments, noise=noise)
