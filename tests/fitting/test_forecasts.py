"""A forecast must come true: each step is taken on a simulated cell, and the intervals are compared."""

import math
import re

import numpy as np
import pytest

import pemfc_framework as pf

HERTZ = 10 ** np.arange(4, -1.01, -1 / 8)
KNOWN = {"temperature": "80 degC", "cathode_humidity": 1}
STATED = {"operation.pressure": "1.5 bar", "operation.stoichiometry": 2, "channel.depth": "0.1 cm"}
CELL = pf.standard_cell().replace({"channel.depth": "0.1 cm", "ccl.diffusivity.dry": "1e-3 cm^2/s"})
FREE = ["cell.hf_resistance", "ccl.kinetics.slope", "ccl.capacitance", "ccl.conductivity.coefficient"]
FREE += ["ccl.diffusivity.dry", "gdl.diffusivity"]


def entry(current, lowest):
    point = KNOWN | ({"current_density": f"{current} A/cm^2"} if current else {"oxygen_fraction": 0})
    cell = CELL if current else CELL.replace({"cell.effects": ["leak"]})
    exact = cell.impedance(pf.Operation(stoichiometry=2, pressure="1.5 bar", **point), HERTZ).impedance
    noise = np.random.default_rng(round(1000 * current)).normal(0, 0.003, (len(HERTZ), 2)) @ [1, 1j]
    kept = 0.99 * lowest < HERTZ
    spectrum = pf.Spectrum(HERTZ[kept], (exact * (1 + noise))[kept], label=f"simulated {current}")
    return {"spectrum": spectrum} | {f"operation.{name}": value for name, value in point.items()}


def fitted(settings, lowest, more=()):
    study = pf.Study([entry(current, lowest) for current in (0.4, *more)]).replace(settings)
    return pf.fit_study(study, jobs=1, progress=False)[0]


def reach(fit, path):
    low, high = {**fit.quantities, **fit.parameters}[path].interval
    return math.log(high / low) / 2 if low and high else math.inf


def after(forecast, settings, lowest):
    """The fit once the step is taken."""
    number = re.search(r"\d[\d.]*", forecast.text)
    if forecast.code == "state":
        path = forecast.text.split()[1].rstrip(",")
        return fitted(settings | {path: STATED[path]}, lowest)
    if forecast.code == "lower_frequency":
        return fitted(settings, float(number[0]))
    current = float(number[0]) if forecast.code == "another_current" else 0
    return fitted(settings | {"fit.pooled": ["all"]}, lowest, [current])


@pytest.mark.parametrize("code", ["lower_frequency", "another_current", "blocking_spectrum"])
def test_a_forecast_comes_true(code):
    settings = STATED | {"fit.free": FREE, "fit.starts": 1}
    if code != "lower_frequency":
        settings |= {"fit.shared": FREE}
    before = fitted(settings, 10)
    forecast = next(each for each in before.forecasts if each.code == code)
    taken, promised = after(forecast, settings, 10), forecast.factors.keys() & set(FREE)
    assert promised
    for path in promised:
        assert reach(taken, path) < reach(before, path)
        assert reach(taken, path) == pytest.approx(math.log(forecast.factors[path]), rel=0.35), path


@pytest.mark.slow
@pytest.mark.parametrize("code", ["state", "another_current"])
def test_it_comes_roughly_true_with_priors_and_a_choice_of_effects(code):
    settings = {"fit.effects": ["auto"], "operation.stoichiometry": 2}
    paths = {"gdl.oxygen_resistance", "ccl.tafel_slope"}
    before = fitted(settings, 1)
    forecast = next(each for each in before.forecasts if each.code == code)
    taken = after(forecast, settings, 1)
    promised = forecast.factors.keys() & paths
    assert promised
    for path in promised:
        assert 0.4 < reach(taken, path) / math.log(forecast.factors[path]) < 1.5, path


def test_a_poor_fit_promises_nothing():
    assert not fitted(
        STATED | {"fit.free": ["ccl.capacitance"], "cell.hf_resistance": "1 ohm*cm^2"}, 1
    ).forecasts
