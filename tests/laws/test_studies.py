"""Simulated studies give their laws back, and a study of several gases has one form of transport."""

import numpy as np
import pytest
from cell.cells import NO_CHANNEL

import pemfc_framework as pf

HERTZ = np.geomspace(1e4, 0.5, 24)
BASE = pf.Case().replace(
    NO_CHANNEL | {"ccl.retention": "constant", "operation.current_density": "0.5 A/cm^2"}
)
QUIET = {"jobs": 1, "progress": False}


def simulated(case, seed=0):
    exact = case.cell.impedance(case.operation, HERTZ).impedance
    noise = [1, 1j] @ np.random.default_rng(seed).standard_normal((2, len(HERTZ)))
    return pf.Spectrum(HERTZ, exact * (1 + 0.0014 * noise), label=f"simulated {seed}")


def entries(conditions, truths):
    """The truth is given in plain numbers, so no law has a hand in the data."""
    return [
        {"spectrum": simulated(BASE.replace(each | truth), seed), **each}
        for seed, (each, truth) in enumerate(zip(conditions, truths, strict=True))
    ]


def holds(estimate, truth, within):
    low, high = estimate.interval
    return estimate.determined and truth - within < low < truth < high < truth + within


def heated(resistance=0.05, kelvins=(323.15, 338.15, 353.15)):
    return entries(
        [{"operation.temperature": f"{kelvin} K"} for kelvin in kelvins],
        [
            {"cell.hf_resistance": f"{resistance * rise} ohm*cm^2"}
            for rise in np.exp(12e3 / 8.314463 * (1 / np.array(kelvins) - 1 / 353.15))
        ],
    )


CONDUCTING = BASE.replace({"cell.hf_resistance": pf.laws.Arrhenius(inverse=True)})
ENERGY = "cell.hf_resistance.activation_energy"


@pytest.mark.parametrize("options", [{}, pytest.param({"effects": "auto"}, marks=pytest.mark.slow)])
def test_a_study_returns_its_activation_energy(options, tmp_path):
    fits = pf.fit_study(
        pf.Study(heated(), CONDUCTING, starts=2, **options), out=tmp_path, report=False, **QUIET
    )
    for fit in (*fits, *pf.load_results(tmp_path)):
        assert holds(fit.parameters[ENERGY], 12, 2) and fit.parameters[ENERGY].shared == 3
        assert fit.quantities["cell.hf_resistance"].value == pytest.approx(
            fit.cell["cell.hf_resistance"](fit.operation).m
        )
    assert fits[0].quantities["cell.hf_resistance"].value == pytest.approx(0.0731, rel=0.01)


@pytest.mark.slow
def test_groups_share_the_constant_but_not_the_value():
    spectra = [each | {"group": f"cell {r}"} for r in (0.04, 0.06) for each in heated(r, (323.15, 353.15))]
    fits = pf.fit_study(pf.Study(spectra, CONDUCTING, free=["cell.hf_resistance"]), **QUIET)
    values = [fit.parameters["cell.hf_resistance.value"].value for fit in fits]
    assert values == pytest.approx([0.04, 0.04, 0.06, 0.06], rel=0.005)
    assert fits[0].parameters[ENERGY].shared == 4


@pytest.mark.slow
def test_a_study_returns_the_share_of_the_oxygen_resistance_that_goes_with_pressure():
    bars = (1.2, 1.8, 3)
    spectra = entries(
        [{"operation.pressure": f"{bar} bar"} for bar in bars],
        [{"gdl.diffusivity": f"{0.015 / (0.3 + 0.7 * bar / 1.5)} cm^2/s"} for bar in bars],
    )
    law = {"type": "linear", "of": "pressure", "reference": "1.5 bar", "inverse": True}
    study = pf.Study(spectra, BASE.replace({"gdl.diffusivity": law}), free=["gdl.diffusivity"])
    assert holds(pf.fit_study(study, **QUIET)[0].parameters["gdl.diffusivity.slope"], 0.7, 0.05)


AGEING = {"type": "linear", "of": "Hours", "reference": 0, "step": 1000}
LISTINGS = {
    "pattern": '[[spectra]]\nfile = "aged_{hours}.csv"\n',
    "table": '[[spectra]]\nconditions = "conditions.csv"\n',
    "keys": "".join(f'[[spectra]]\nfile = "aged_{hours}.csv"\nhours = {hours}\n' for hours in (0, 400, 1500)),
}


def aged_study(folder, listing, table="0\naged_400.csv,400\naged_1500.csv,1500", law=AGEING):
    for hours in (0, 400, 1500):
        z = simulated(
            BASE.replace({"ccl.capacitance": f"{30 * (1 - 2e-4 * hours)} F/cm^3"}), hours
        ).impedance.m
        header = "frequency_Hz,real_ohm_cm2,imag_ohm_cm2"
        np.savetxt(folder / f"aged_{hours}.csv", np.c_[HERTZ, z.real, z.imag], delimiter=",", header=header)
    (folder / "conditions.csv").write_text(f"file,hours (h)\naged_0.csv,{table}\n")
    BASE.replace({"ccl.capacitance": law} if law else {}).save(folder / "study.toml")
    with (folder / "study.toml").open("a", encoding="utf-8") as file:
        file.write(f'[fit]\nfree = ["ccl.capacitance"]\nstarts = 1\n{LISTINGS[listing]}')
    return pf.load_study(folder / "study.toml")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("listing", LISTINGS)
def test_a_law_reads_a_column(listing, tmp_path):
    fits = pf.fit_study(aged_study(tmp_path, listing), **QUIET)
    assert fits[0].parameters["ccl.capacitance.slope"].value == pytest.approx(-0.2, abs=0.003)
    assert fits[2].quantities["ccl.capacitance"].value == pytest.approx(21, rel=0.005)


@pytest.mark.slow
def test_a_law_that_is_set_later_finds_its_column(tmp_path):
    study = aged_study(tmp_path, "keys", law=None).replace({"ccl.capacitance": AGEING})
    assert pf.fit_study(study, **QUIET)[1].case["ccl.capacitance.at"] == 400


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"table": "0\naged_400.csv,soon\naged_1500.csv,1500"}, "must be numbers in one unit"),
        ({"table": "0\naged_400.csv,400 min\naged_1500.csv,1500"}, "must be numbers in one unit"),
        ({"law": AGEING | {"of": "huors"}}, "no column of the study. Did you mean 'hours'"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*columns are not used")
def test_a_column_that_cannot_be_read_is_named(changes, message, tmp_path):
    with pytest.raises(pf.InputError, match=message):
        pf.fit_study(aged_study(tmp_path, "table", **changes), **QUIET)


@pytest.mark.slow
def test_a_spectrum_with_an_empty_cell_fails_and_says_why(tmp_path):
    fits = pf.fit_study(aged_study(tmp_path, "table", "0\naged_400.csv,\naged_1500.csv,1500"), **QUIET)
    assert [fit.status for fit in fits] == ["ok", "failed", "ok"]
    assert "no column of a study has given it a value" in fits[1].message


def test_a_study_that_mixes_gases_has_one_form_and_stores_it(tmp_path):
    gases = [{"operation.oxygen_fraction": fraction} for fraction in (0.21, "50 %")]
    spectra = entries(gases, [{"operation.gas_transport": "concentrated"}] * 2)
    pf.fit_study(pf.Study(spectra, BASE, free=["gdl.diffusivity"]), out=tmp_path, report=False, **QUIET)
    air, _ = fits = pf.load_results(tmp_path)
    assert [fit.operation.gas_transport for fit in fits] == ["concentrated"] * 2
    assert air.parameters["gdl.diffusivity"].value == pytest.approx(0.03, rel=0.03)
    alone = pf.fit_study(pf.Study(spectra[:1], BASE, free=["gdl.diffusivity"]), **QUIET)
    assert alone[0].parameters["gdl.diffusivity"].value > 0.034
