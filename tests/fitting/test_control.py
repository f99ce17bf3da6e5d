"""Free, fixed, bounds, start, prior and window, by name."""

import numpy as np
import pytest
from fitting.simulated import (
    CAPACITANCE,
    CELL,
    EASY,
    FREQUENCIES,
    GDL,
    INDUCTANCE,
    POINT,
    RESISTANCE,
    SLOPE,
    WATER,
    holds,
    local_fit,
    simulate,
    spectrum_of,
    values,
    width,
)

import pemfc_framework as pf

HUMIDITY, TEMPERATURE = "operation.cathode_humidity", "operation.temperature"


def test_fixed_parameters_keep_their_values(spectrum):
    cell = CELL.replace({"membrane.wetting": 7})
    fit = pf.fit(cell, spectrum, POINT, fixed=WATER, starts=1)
    assert set(fit.parameters) == {*EASY, INDUCTANCE, "ccl.conductivity.coefficient", "ccl.diffusivity.dry"}
    assert fit.cell["membrane.wetting"] == 7
    assert "ccl.permeability" in fit.assumed and "membrane.wetting" not in fit.assumed


def test_the_fitted_cell_reproduces_the_fit(spectrum):
    fit = local_fit(spectrum)
    again = fit.cell.impedance(fit.operation, FREQUENCIES, refine=fit.refine)
    assert again.impedance.magnitude == pytest.approx(fit.fitted.impedance.magnitude, rel=1e-4)


def test_a_bound_holds_and_is_reported(spectrum):
    estimate = local_fit(spectrum, bounds={SLOPE: ("20 mV", "80 mV/decade")}).parameters[SLOPE]
    assert estimate.value == pytest.approx(0.08 / np.log(10))
    assert not estimate.determined and "upper bound" in estimate.reason and estimate.interval[1] is None


@pytest.mark.parametrize(
    ("path", "ends", "truth"),
    [
        (RESISTANCE, (None, "0.06 ohm*cm^2"), 0.05),
        (INDUCTANCE, (0, "1e-4 H"), 1e-8),
        ("operation.oxygen_fraction", (0.1, None), 0.21),
    ],
)
def test_an_open_or_zero_end(spectrum, path, ends, truth):
    assert holds(local_fit(spectrum, [path], bounds={path: ends}).parameters[path], truth)


def test_a_start_is_where_a_local_fit_begins(spectrum):
    """The exchange current has no effect, so it stays where it starts."""
    path = "ccl.kinetics.exchange_current"
    fit = local_fit(spectrum, [SLOPE, path], start={path: "0.02 A/cm^3", SLOPE: "60 mV"})
    assert fit.parameters[path].value == pytest.approx(0.02, rel=0.05)
    assert holds(fit.parameters[SLOPE], 0.04)


def test_a_prior_alone_gives_its_own_interval(spectrum):
    path = "ccl.kinetics.exchange_current"
    prior = {path: {"value": "0.004 A/cm^3", "factor": 1.2}}
    estimate = local_fit(spectrum, [SLOPE, path], prior=prior).parameters[path]
    assert estimate.interval == pytest.approx([0.004 / 1.2**2, 0.004 * 1.2**2], rel=0.05)


def test_a_deviation_in_celsius_is_a_difference(spectrum):
    celsius, kelvin = (
        local_fit(spectrum, [TEMPERATURE], prior={TEMPERATURE: {"value": "80 degC", "deviation": deviation}})
        for deviation in ("0.01 degC", "0.01 K")
    )
    assert width(kelvin.parameters[TEMPERATURE]) == pytest.approx(0.04, rel=0.05)
    assert celsius.parameters[TEMPERATURE].interval == pytest.approx(kelvin.parameters[TEMPERATURE].interval)


def test_a_window_leaves_points_out_and_lists_them(spectrum):
    inside = (FREQUENCIES > 0.99) & (FREQUENCIES < 1001)
    spoiled = spectrum.impedance.magnitude * np.where(inside, 1, 3)
    fit = local_fit(spectrum_of(spoiled), window=("1 kHz", 1))
    alone = local_fit(spectrum_of(spoiled[inside], FREQUENCIES[inside]))
    assert list(fit.used) == list(inside) and len(fit.fitted) == len(FREQUENCIES)
    assert values(fit) == pytest.approx(values(alone), rel=1e-6)
    assert fit.rms == pytest.approx(alone.rms)
    (notice,) = (text for text in fit.notices if "left out" in text)
    listed = [float(word) for word in notice.partition(":")[2].removesuffix(" Hz.").split(",")]
    assert listed == pytest.approx(FREQUENCIES[~inside], rel=1e-3)


def test_the_order_of_the_points_does_not_matter(spectrum):
    order = np.random.default_rng(0).permutation(len(spectrum))
    shuffled = local_fit(spectrum_of(spectrum.impedance.magnitude[order], FREQUENCIES[order]))
    fit = local_fit(spectrum)
    assert values(shuffled) == pytest.approx(values(fit), rel=1e-9)
    assert shuffled.residuals == pytest.approx(fit.residuals[order], abs=1e-9)


@pytest.mark.parametrize(("path", "truth"), [("operation.stoichiometry", 3.1), (HUMIDITY, 0.5)])
def test_an_operating_condition_can_be_free(path, truth):
    fit = local_fit(simulate({path: truth}), [RESISTANCE, CAPACITANCE, path], starts=4)
    assert holds(fit.parameters[path], truth)
    assert fit.case[path] == pytest.approx(fit.parameters[path].value)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"strats": 3}, "fit.strats is not a known option. Did you mean 'starts'"),
        ({"free": ["gdl.difusivity"]}, "Did you mean 'gdl.diffusivity'"),
        ({"free": ["ccl.kinetics"]}, "not a single number"),
        ({"free": ["cell.area"]}, "cell.area cannot be fitted"),
        ({"free": ["ccl.water_viscosity"]}, "no value to start from"),
        ({"free": []}, "No parameter is free"),
        ({"free": 3}, "fit.free must be a list"),
        ({"fixed": ["ccl.permeabilty"]}, "fit.fixed: .* Did you mean 'ccl.permeability'"),
        ({"fixed": ["ccl.diffusivity"]}, "fit.fixed: .* Did you mean 'ccl.diffusivity.dry'"),
        ({"bounds": [1, 2]}, "fit.bounds must be a table"),
        ({"bounds": {GDL: "1 cm^2/s"}}, "gdl.diffusivity must be a pair"),
        ({"bounds": {GDL: (0.01, 0.1)}}, "fit.bounds: gdl.diffusivity needs a unit"),
        ({"bounds": {SLOPE: ("60 mV", "20 mV")}}, "lower end must be below"),
        ({"bounds": {SLOPE: ("-1 mV", "20 mV")}}, "must be positive, so its bounds"),
        ({"bounds": {SLOPE: (None, 0)}}, "leave it no room"),
        ({"bounds": {"gdl.thickness": ("1 um", "1 mm")}}, "not a free parameter. Free it"),
        ({"start": {SLOPE: "1 m"}}, "fit.start: ccl.kinetics.slope"),
        ({"start": {SLOPE: "70 mV"}, "bounds": {SLOPE: ("20 mV", "60 mV")}}, "outside its bounds"),
        ({"prior": {SLOPE: "40 mV"}}, "slope needs a value and one of factor or deviation"),
        ({"prior": {SLOPE: {"value": "40 mV", "sigma": "1 mV"}}}, "slope needs a value and one of"),
        ({"prior": {SLOPE: {"value": "40 mV", "factor": 0.5}}}, "factor above 1"),
        ({"prior": {SLOPE: {"value": "40 mV", "deviation": 1}}}, "deviation needs a unit"),
        ({"window": "1 Hz"}, "fit.window must be two frequencies"),
        ({"window": pf.quantity("1 Hz")}, "fit.window must be two frequencies"),
        ({"window": ("1 m", "2 m")}, "fit.window .* needs a unit like Hz"),
        ({"window": (1, 3)}, "3 points inside the window cannot determine 9 parameters"),
        ({"weighting": "unit"}, "fit.weighting cannot be 'unit'"),
        ({"loss": "huber"}, "Choose from: linear, soft_l1, cauchy"),
        ({"loss_scale": 2}, "fit.loss_scale must be between 0 and 1"),
        ({"starts": 0}, "fit.starts must be a whole number from 1"),
        ({"seed": -1}, "fit.seed must be a whole number from 0"),
        ({"profile": ["gdl.thickness"]}, "fit.profile names gdl.thickness"),
        ({"shared": [GDL]}, "use pf.fit_study"),
    ],
)
def test_a_bad_option_is_named(spectrum, options, words):
    with pytest.raises(pf.InputError, match=words):
        pf.fit(CELL, spectrum, POINT, **options)
