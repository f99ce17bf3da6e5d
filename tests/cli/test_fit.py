import csv

import attrs
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pemfc_framework as pf
from pemfc_framework._cli import fit_flags
from pemfc_framework._cli.fit import study_from
from pemfc_framework._cli.main import build_parser

ONE = ("data/j600.csv", "--case", "case.toml", "--set", "operation.current_density=0.6 A/cm^2")


def parsed(*words):
    return build_parser("fit").parse_args(["fit", "--out", "out", *words])


def test_a_study_gives_the_values_behind_its_spectra_in_natural_order(lab, fit):
    status, out, err = fit("study.toml")
    assert status == 0 and "j1000" in out and "[4/4]" in err and "\r" not in err
    assert [each["label"] for each in lab.fits()] == ["j200", "j400", "j600", "j1000"]
    with (lab.folder / "out/results.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    for each, row, (current, truth) in zip(lab.fits(), rows, lab.capacitances.items(), strict=True):
        estimate = each["parameters"]["ccl.capacitance"]
        assert estimate["value"] == pytest.approx(truth, rel=0.01)
        assert (estimate["unit"], estimate["determined"]) == ("F/cm^3", True)
        assert float(row["operation.current_density (A/cm^2)"]) == current / 1000
        assert float(row["ccl.capacitance high (F/cm^3)"]) == pytest.approx(estimate["interval"][1])
        assert row["ccl.capacitance determined"] == "true"
        assert float(row["ccl.tafel_slope (mV/decade)"]) == pytest.approx(92.1, abs=0.01)


def test_an_unreadable_file_among_others_costs_only_its_own_fit(lab, fit):
    lab.write("data/j400.csv", "no numbers here")
    status, _, err = fit("study.toml")
    assert status == 1
    assert [each["status"] for each in lab.fits()] == ["ok", "failed", "ok", "ok"]
    assert "j400.csv" in lab.fits()[1]["message"]
    assert err.index("j400.csv") < err.index("Fitting") < err.rindex("j400.csv")


def test_a_spectrum_with_no_steady_state_is_stored_as_failed(lab, fit):
    assert fit(*ONE, "--set", "operation.current_density=50 A/cm^2")[0] == 1
    assert "steady state" in lab.fits()[0]["message"]


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["absent.csv"], "absent.csv: no such file"),
        (["data"], "operation.current_density"),
        (["data/*.dta"], "no data file is found"),
        (["case.toml"], "lists no spectra"),
        (["study.toml", "data/j200.csv"], "must stand alone"),
        (["study.toml", "--free", "ccl.capacitence"], "Did you mean 'ccl.capacitance'"),
        (["study.toml", "--bounds", "ccl.capacitance=1"], "--bounds takes PATH=LOW,HIGH"),
        (["study.toml", "--unit", "volt"], "not a unit of impedance"),
        (["study.toml", "--sweep", "0"], "counted from 1"),
        (["study.toml", "--jobs", "0"], "jobs must be"),
        (["study.toml", "--shared-by", "ccl.capacitance=group"], "has no group"),
        ([*ONE, "--unit", "ohm"], "the area is needed"),
        ([*ONE, "--out", "case.toml"], "case.toml"),
    ],
)
def test_bad_input_gets_one_message_and_no_results(lab, fit, words, complaint):
    status, out, err = fit(*words)
    assert (status, out) == (2, "")
    assert complaint in err.splitlines()[-1] and err.count("error:") == 1
    assert not (lab.folder / "out/results.json").exists()


def test_a_spectrum_keeps_its_own_conditions_against_set_and_says_so(lab, fit):
    _, _, err = fit("study.toml", "--set", "operation.current_density=1 A/cm^2", "--set", "cell.area=5 cm^2")
    assert "4 of 4 spectra have their own operation.current_density" in err
    case = lab.fits()[0]["case"]
    assert (case["operation"]["current_density"], case["cell"]["area"]) == ("0.2 A/cm^2", "5.0 cm^2")


def test_every_fit_option_has_a_flag(lab):
    flags = {
        "free": ["ccl.capacitance,gdl.diffusivity"],
        "fixed": ["gdl.diffusivity"],
        "bounds": ["ccl.capacitance=5 F/cm^3,"],
        "start": ["ccl.capacitance=20 F/cm^3"],
        "prior": ["ccl.capacitance=20 F/cm^3,factor=2"],
        "window": ["1", "2 kHz"],
        "exclude": ["50,100"],
        "segment": ["2 of 4"],
        "current_window": ["0.1", "900 mA/cm^2"],
        "curve_noise": ["5 mV"],
        "weighting": ["uniform"],
        "loss": ["cauchy"],
        "loss_scale": ["2 %"],
        "starts": ["2"],
        "seed": ["7"],
        "pooled": ["none"],
        "voltammetry": ["0.047 F/cm^2"],
        "effects": ["anode"],
        "profile": [],
        "shared": ["ccl.capacitance"],
        "shared_by": ["ccl.capacitance=operation.temperature"],
    }
    assert set(flags) == set(attrs.fields_dict(pf.FitOptions))
    words = [word for name, values in flags.items() for word in (f"--{name.replace('_', '-')}", *values)]
    assert study_from(parsed("study.toml", *words)).options == pf.FitOptions(
        free=["ccl.capacitance", "gdl.diffusivity"],
        fixed=["gdl.diffusivity"],
        bounds={"ccl.capacitance": ["5 F/cm^3", None]},
        start={"ccl.capacitance": "20 F/cm^3"},
        prior={"ccl.capacitance": {"value": "20 F/cm^3", "factor": "2"}},
        window=(1, 2000),
        pooled=[],
        voltammetry="47 mF/cm^2",
        exclude=[50, 100],
        segment=(0.25, 0.5),
        current_window=(0.1, "900 mA/cm^2"),
        curve_noise=0.005,
        weighting="uniform",
        loss="cauchy",
        loss_scale=0.02,
        starts=2,
        effects=["anode"],
        seed=7,
        profile=True,
        shared=["ccl.capacitance"],
        shared_by={"ccl.capacitance": "operation.temperature"},
    )


def test_bounds_from_a_flag_hold_the_fit(lab, fit):
    assert fit(*ONE, "--bounds", "ccl.capacitance=,20 F/cm^3")[0] == 0
    estimate = lab.fits()[0]["parameters"]["ccl.capacitance"]
    assert estimate["value"] == pytest.approx(20) and not estimate["determined"]


@given(st.sampled_from(["bounds", "prior", "start"]), st.text('ab.=, "[]{}1factor', max_size=20))
def test_any_text_in_a_flag_gives_a_setting_or_our_error(name, text):
    try:
        path, _ = fit_flags._setting(name, text)
    except pf.InputError as error:
        assert f"--{name}" in str(error)
    else:
        assert text.strip().startswith(path)


def test_an_unexpected_fault_ends_in_a_message(lab, fit, monkeypatch):
    monkeypatch.setattr("pemfc_framework.study.driver.plan", lambda *_: 1 / 0)
    status, _, err = fit("study.toml")
    assert status == 1 and "ZeroDivisionError" in err and "PEMFC_TRACEBACK" in err


def test_the_demo_is_labelled_simulated_and_runs_twice(lab, pemfc):
    assert pemfc("demo", "--jobs", 1, "--no-report")[0] == 0
    status, out, err = pemfc("demo", "--jobs", 1)
    assert status == 0 and "Simulated" in out and "reused" in err
    assert lab.fits("pemfc-demo")[0]["rms"] < 0.0035
    assert "Simulated" in (lab.folder / "pemfc-demo/report.html").read_text(encoding="utf-8")
