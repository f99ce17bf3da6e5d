"""Parameters shared by all spectra, or within groups."""

import numpy as np
import pytest
from fitting.simulated import (
    CAPACITANCE,
    FREQUENCIES,
    GDL,
    RESISTANCE,
    SLOPE,
    exact,
    holds,
    local_fit,
    simulate,
    spectrum_of,
    width,
)

import pemfc_framework as pf

HUMIDITY, CURRENT = "operation.cathode_humidity", "operation.current_density"
CAPACITANCES = {0.5: 20, 1.0: 30}
CONDITIONS = [(humidity, current) for humidity in CAPACITANCES for current in (0.4, 0.8)]


def fit_all(entries, **options):
    return pf.fit_study(pf.Study(entries, starts=1, **options), jobs=1, progress=False)


@pytest.fixture(scope="module")
def entries():
    listed = []
    for seed, (humidity, current) in enumerate(CONDITIONS):
        conditions = {HUMIDITY: humidity, CURRENT: f"{current} A/cm^2"}
        truth = {CAPACITANCE: f"{CAPACITANCES[humidity]} F/cm^3", RESISTANCE: f"{40 + 10 * seed} mohm*cm^2"}
        spectrum = simulate(conditions | truth | {GDL: "0.024 cm^2/s"}, seed=seed, label=f"simulated {seed}")
        listed.append({"spectrum": spectrum, "group": f"RH {humidity}", **conditions})
    return listed


@pytest.mark.parametrize("by", [HUMIDITY, "group"])
@pytest.mark.slow
def test_shared_by_all_and_within_groups(entries, by):
    fits = fit_all(entries, free=[RESISTANCE], shared=[GDL], shared_by={CAPACITANCE: by})
    for seed, (fit, (humidity, _)) in enumerate(zip(fits, CONDITIONS, strict=True)):
        assert holds(fit.parameters[GDL], 0.024)
        assert holds(fit.parameters[CAPACITANCE], CAPACITANCES[humidity])
        assert holds(fit.parameters[RESISTANCE], 0.04 + 0.01 * seed)
        assert [fit.parameters[path].shared for path in (RESISTANCE, CAPACITANCE, GDL)] == [1, 2, 4]
        assert (fit.joint_spectra, fit.bic) == (4, fits[0].bic)
    assert len({fit.parameters[GDL].value for fit in fits}) == 1
    assert len({fit.parameters[CAPACITANCE].value for fit in fits}) == 2


@pytest.mark.slow
def test_a_shared_resistance_is_the_weighted_mean_of_all_points():
    spectra = [simulate(seed=seed, label=f"simulated {seed}") for seed in range(3)]
    data = np.array([spectrum.impedance.magnitude for spectrum in spectra])
    rest, weights = data - (exact() - 0.05), 1 / abs(data)
    resistance = np.average(rest.real, weights=weights**2)
    cost = np.sum(abs((rest - resistance) * weights) ** 2)
    error = np.sqrt(cost / (2 * data.size - 1) / np.sum(weights**2))
    entries = [{"spectrum": spectrum, CURRENT: "0.6 A/cm^2"} for spectrum in spectra]
    estimate = fit_all(entries, free=[RESISTANCE], shared=[RESISTANCE])[0].parameters[RESISTANCE]
    assert estimate.value == pytest.approx(resistance, abs=0.3 * error)
    assert width(estimate) == pytest.approx(2 * 1.973 * error, rel=0.01)  # Student's t for 185


@pytest.mark.slow
def test_a_prior_on_a_shared_value_counts_once(spectrum):
    path = "ccl.kinetics.exchange_current"
    prior = {path: {"value": "0.001 A/cm^3", "factor": 1.2}}
    entries = [{"spectrum": spectrum, CURRENT: "0.6 A/cm^2"}] * 3
    joint = fit_all(entries, free=[RESISTANCE], shared=[path], prior=prior)[2].parameters[path]
    single = local_fit(spectrum, [RESISTANCE, path], prior=prior).parameters[path]
    assert joint.interval == pytest.approx(single.interval, rel=0.02)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"shared": [GDL], "fixed": [GDL]}, "fit.shared names gdl.diffusivity, which is not a free"),
        ({"shared_by": {GDL: "operation.humidity"}}, "Did you mean 'operation.(cath|an)ode_humidity'"),
        ({"shared_by": {GDL: 3}}, "cannot be grouped by 3"),
        ({"shared_by": {GDL: "group"}}, "has no group"),
    ],
)
def test_a_bad_sharing_is_named(spectrum, options, words):
    with pytest.raises(pf.InputError, match=words):
        fit_all([{"spectrum": spectrum, CURRENT: "0.6 A/cm^2"}] * 2, **options)


def test_a_quiet_spectrum_keeps_its_narrow_interval_beside_a_noisy_one():
    quiet, noisy = simulate(noise=0.001, label="quiet"), simulate(noise=0.02, seed=1, label="noisy")
    fits = fit_all(
        [{"spectrum": each, CURRENT: "0.6 A/cm^2"} for each in (quiet, noisy)],
        free=[RESISTANCE],
        shared=[GDL],
    )
    for fit, spectrum in zip(fits, (quiet, noisy), strict=True):
        alone = local_fit(spectrum, [RESISTANCE, GDL]).parameters[RESISTANCE]
        assert width(fit.parameters[RESISTANCE]) == pytest.approx(width(alone), rel=0.1)


def test_a_shared_value_has_one_estimate_and_one_verdict(spectrum):
    junk = spectrum_of(spectrum.impedance.magnitude * np.where(FREQUENCIES > 2000, 2, 1), label="junk")
    entries = [{"spectrum": each, CURRENT: "0.6 A/cm^2"} for each in (spectrum, junk)]
    good, poor = fit_all(entries, free=[RESISTANCE], shared=[SLOPE])
    assert "poor_fit" not in [each.code for each in good.findings]
    for first, second in (
        (good.parameters[SLOPE], poor.parameters[SLOPE]),
        (each.quantities["ccl.tafel_slope"] for each in (good, poor)),
    ):
        assert (
            first.interval == pytest.approx(second.interval)
            and not first.determined
            and not second.determined
        )
