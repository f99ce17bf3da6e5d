"""Polarisation curves and local spectra in a fit. All data are simulated."""

import contextlib
import json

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
    holds,
    simulate,
    spectrum_of,
    width,
    write_columns,
)
from hypothesis import given, settings
from hypothesis import strategies as st

import pemfc_framework as pf
from pemfc_framework._cli.main import main
from pemfc_framework.fitting.measurements.curve import reversible_voltage
from pemfc_framework.fitting.problem.model import Model
from pemfc_framework.reports.verdict import grade
from pemfc_framework.study.plan import plan

EXCHANGE, OPEN_CIRCUIT = "ccl.kinetics.exchange_current", "operation.open_circuit_voltage"
CURRENTS = np.array([0.05, 0.1, 0.2, 0.3, 0.45, 0.6, 0.75, 0.9])
CASE = pf.Case(CELL, POINT).replace({OPEN_CIRCUIT: "1.18 V"})
DENSITY, VOLT = pf.quantity("1 A/cm^2"), pf.quantity("1 V")


@pytest.fixture(scope="module")
def curve():
    clean = CELL.replace({EXCHANGE: "0.03 A/cm^3"}).polarisation(CASE.operation, CURRENTS * DENSITY).voltage
    noise = 0.001 * np.random.default_rng(0).standard_normal(len(CURRENTS)) * VOLT
    return pf.PolarisationCurve(CURRENTS * DENSITY, clean + noise, label="simulated curve")


def fitted(data, case=CASE, **options):
    study = pf.Study(data, case, **{"free": EASY, "starts": 1, "curve_noise": "1 mV"} | options)
    return pf.fit_study(study, jobs=1, progress=False)


def tasks(data, case=CASE, **options):
    return [item.task for item in plan(pf.Study(data, case, **{"free": EASY} | options))]


def at(current, **changes):
    point = {"operation.current_density": f"{current} A/cm^2"}
    return {"spectrum": simulate(point | changes, label=str(current)), **point}


def test_a_curve_narrows_what_a_short_sweep_leaves_open(curve):
    short = simulate(noise=0.02, frequencies=np.geomspace(1e4, 30, 16))
    (alone,), (joint,) = fitted([short]), fitted([short, curve])
    for path, truth in [(SLOPE, 0.04), (GDL, 0.03)]:
        assert holds(joint.parameters[path], truth)
    assert width(joint.parameters[SLOPE]) < 0.5 * width(alone.parameters[SLOPE])
    before, after = (fit.quantities["resistance.total"] for fit in (alone, joint))
    assert holds(after, CELL.solve(POINT).quantities["resistance.total"].magnitude)
    assert None in before.interval or width(after) < 0.5 * width(before)
    assert holds(joint.parameters[EXCHANGE], 0.03) and joint.curves[0].rms < 0.0015


@pytest.mark.slow
def test_only_the_kinetics_are_shared_along_a_curve(curve):
    results = fitted([at(0.2), curve, at(0.75)])
    assert [fit.label for fit in results] == ["0.2", "0.75"] and len(results.curves) == 1
    sharing = {path: estimate.shared for path, estimate in results[0].parameters.items()}
    assert sharing == {RESISTANCE: 1, SLOPE: 2, CAPACITANCE: 1, GDL: 1, EXCHANGE: 2}


def test_the_voltage_sets_the_level_if_the_exchange_current_is_held(spectrum, curve):
    (fit,) = fitted([spectrum, curve], pf.Case(CELL, POINT), fixed=[EXCHANGE])
    assert holds(fit.parameters[OPEN_CIRCUIT], 1.18 + 0.04 * np.log(30)) and EXCHANGE not in fit.parameters


def test_the_reversible_voltage_is_the_tabulated_one():
    standard = pf.Operation(temperature="25 degC", pressure="1 atm", cathode_humidity=0, oxygen_fraction=1)
    assert reversible_voltage(standard._plain) == pytest.approx(1.229)
    hot_air = standard.replace({"temperature": "80 degC", "oxygen_fraction": 0.21})
    assert reversible_voltage(hot_air._plain) == pytest.approx(1.170, abs=0.002)


def test_a_stack_in_amperes_with_its_hfr_is_brought_to_one_cell(spectrum, curve):
    hfr = (0.1 - 0.05 * CURRENTS) * 5 / 25 * pf.quantity("1 ohm")
    stack = pf.PolarisationCurve(curve.current * pf.quantity("25 cm^2"), 5 * curve.voltage, hfr=hfr)
    (task,) = tasks([spectrum, stack], CASE.replace({"cell.area": "25 cm^2", "cell.cells": 5}))
    (points,) = task.companions
    assert points.curve.current.magnitude == pytest.approx(CURRENTS)
    assert points.curve.voltage.magnitude == pytest.approx(curve.voltage.magnitude)
    assert points.extra_loss == pytest.approx(CURRENTS * -0.05 * (CURRENTS - 0.6))
    for changes, words in [({}, "set cell.area"), ({"cell.area": "25 cm^2"}, "Set cell.cells")]:
        assert words in tasks([spectrum, stack], CASE.replace(changes))[1].message


def test_a_curve_needs_spectra_of_its_conditions(spectrum, curve):
    with pytest.raises(pf.InputError, match="beside the spectra of its conditions"):
        tasks([curve])
    for key, value in [("operation.cathode_humidity", 0.5), ("group", "aged")]:
        task, failed = tasks([spectrum, {"spectrum": curve, key: value}])
        assert not task.companions and f"{key} is {value} here" in failed.message


def test_points_past_the_limiting_current_are_warned_of(spectrum, curve):
    longer = pf.PolarisationCurve(np.r_[CURRENTS, 9] * DENSITY, np.r_[curve.voltage.magnitude, 0.1] * VOLT)
    assert list(tasks([spectrum, longer])[0].companions[0].used) == [True] * 8 + [False]
    (fit,) = fitted([spectrum, longer], current_window=(0.05, None))
    assert "from 9 A/cm² on" in fit.warnings[0] and holds(fit.parameters[SLOPE], 0.04)


@pytest.mark.slow
def test_a_mixed_folder_is_sorted_stored_and_resumed(spectrum, curve, tmp_path, capsys):
    (tmp_path / "data").mkdir()
    write_columns(tmp_path / "data/eis.csv", spectrum)
    flags = ["--free", ",".join(EASY), "--starts", "1", "--current-window", "0.1", "1", "--no-report"]
    flags += ["--set", "operation.current_density=0.6 A/cm^2", "--out", str(tmp_path / "out")]
    exchange = []
    for shift in (0, 0, 0.04):
        rows = np.c_[1e3 * CURRENTS, curve.voltage.magnitude + shift]
        np.savetxt(tmp_path / "data/iv.csv", rows, delimiter=",", header="j (mA/cm2),U (V)", comments="")
        assert main(["fit", str(tmp_path / "data"), *flags]) == 0
        out, err = capsys.readouterr()
        assert "meets the polarisation curve within" in " ".join(out.split())
        assert ("Fitting" in err) == (len(exchange) != 1)
        results = pf.load_results(tmp_path / "out")
        assert results.curves[0].used.sum() == 7
        exchange.append(results[0].parameters[EXCHANGE].value)
    assert exchange[2] / exchange[0] == pytest.approx(np.e, rel=0.05)
    (record,) = json.loads((tmp_path / "out/results.json").read_text())["fits"]
    assert record["curves"][0]["rms_V"] == results.curves[0].rms and not results.curves[0].used[0]
    assert "mV rms" in results.plot("polarisation").get_legend().get_texts()[0].get_text()


@pf.define
class Drying(pf.AddOn):
    rise: pf.typing.Parameter = pf.parameter(0.0, bounds=(-3, 3), doc="e-folds of σ_p from inlet to outlet")

    def flux_factors(self, point):
        return {"overpotential": np.exp(self.rise * (point.along - 0.5))}


SEGMENTED = CELL.replace({"channel.segments": 4, "cell.drying": Drying(), "cell.ohmic": "distributed"})


def local_spectra(rise):
    cell = SEGMENTED.replace({"cell.drying.rise": rise, "cell.cable_inductance": "0 H"})
    return cell.impedance(POINT, FREQUENCIES[::2]).segments.magnitude


def test_local_spectra_recover_a_gradient_along_the_channel():
    noise = 1 + 0.003 * np.random.default_rng(0).standard_normal((4, 16, 2)) @ [1, 1j]
    data = [spectrum_of(each, FREQUENCIES[::2]) for each in local_spectra(0.8) * noise]
    entries = [{"spectrum": data[0], "segment": 1}, {"spectrum": data[3], "segment": [0.75, 1]}]
    case = pf.Case(SEGMENTED.replace({"cell.cable_inductance": "0 H"}), POINT)
    results = fitted(entries, case, free=[SLOPE, CONDUCTIVITY, "cell.drying.rise"], shared=["all"])
    rise = results[0].parameters["cell.drying.rise"]
    assert holds(rise, 0.8) and width(rise) < 0.1 and max(fit.rms for fit in results) < 0.006


def test_segments_in_ohms_add_up_to_the_cell_and_need_their_count(spectrum):
    in_ohms = pf.Spectrum(spectrum.frequency, spectrum.impedance / pf.quantity("5 cm^2"), current="1 A")
    case = CASE.replace({"cell.area": "25 cm^2", "cell.ohmic": "lumped"})
    parts = tasks([{"spectrum": in_ohms, "segment": f"{n} of 5"} for n in range(1, 6)], case)
    assert parts[0].spectrum.impedance.magnitude == pytest.approx(spectrum.impedance.magnitude)
    whole, *local = (
        [1, 1j] @ evaluated(each).values[0].reshape(2, -1) for each in [*tasks([spectrum], case), *parts]
    )
    assert 1 / np.mean([1 / each for each in local], axis=0) == pytest.approx(whole, rel=1e-3)
    for segment, words in [(3, "how many segments"), ("6 of 5", "counted from the cathode inlet")]:
        with pytest.raises(pf.InputError, match=words):
            tasks([{"spectrum": spectrum, "segment": segment}])


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.text("0123456789 ./oft%e-", max_size=10) | st.lists(st.floats(-1, 2), max_size=3))
def test_a_segment_lies_within_the_channel_or_is_refused(value):
    with contextlib.suppress(pf.InputError):
        segment = pf.FitOptions(segment=value).segment
        assert segment >= 1 if isinstance(segment, int) else 0 <= segment[0] < segment[1] <= 1
        assert pf.FitOptions(segment=segment).segment == segment


def evaluated(task, shift=0):
    model = Model(task)
    return model.evaluate(model.view((), quick=False), model.coordinates({}) + shift)


def test_the_jacobian_of_a_local_spectrum_and_a_curve_matches_differences(spectrum, curve):
    (task,) = tasks([{"spectrum": spectrum, "segment": "4 of 4"}, curve])
    steps = 1e-3 * np.eye(len(task.parameters))
    up, down = (
        np.array([np.concatenate(evaluated(task, s).residuals) for s in each]) for each in (steps, -steps)
    )
    assert up.shape[1] == 2 * len(spectrum) + len(curve)
    assert np.hstack(evaluated(task).jacobians) == pytest.approx((up - down) / 2e-3, rel=2e-3, abs=2e-4)


def test_cells_that_share_nothing_are_problems_of_their_own(curve, tmp_path):
    quiet, noisy = simulate(noise=0.001, label="quiet"), simulate(noise=0.02, seed=1, label="noisy")
    cells = [
        [{"spectrum": data, "group": spectrum.label} for data in (spectrum, curve)]
        for spectrum in (quiet, noisy)
    ]
    study = pf.Study([*cells[0], *cells[1]], CASE, free=EASY, starts=1, curve_noise="1 mV")
    together = pf.fit_study(study, out=tmp_path, jobs=1, report=False, progress=False)
    assert [fit.parameters for fit in together] == [fitted(cell)[0].parameters for cell in cells]
    assert len(list((tmp_path / "fits").glob("*.json"))) == 2


def test_a_curve_that_the_cell_does_not_reach_spoils_the_fit(spectrum):
    beyond = pf.PolarisationCurve(np.array([8.0, 9, 10]) * DENSITY, np.array([0.3, 0.2, 0.1]) * VOLT)
    (fit,) = fitted([spectrum, beyond], current_window=(0.05, None))
    assert (fit.findings[0].code, fit.findings[0].severity) == ("curve_not_reached", "severe")
    assert grade(fit) == "poor" and not fit.quantities["loss.total"].determined
