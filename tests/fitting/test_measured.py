"""Default fits of third-party spectra. `make validation` fits them all."""

import json

import pytest

import pemfc_framework as pf


@pytest.mark.parametrize(
    "name", ["Cell_03_RH040_0100mAcm2.csv", "Cell_03_RH100_1000mAcm2.csv", "FC1_EIS45A_postpola_T000.xlsx"]
)
def test_the_default_fit_reaches_its_target(shared, benchmark_module, name):
    (file,) = (shared / "measured").glob(f"*/{name}")
    case = pf.Case().replace(benchmark_module("validating/data.py").describe(file).conditions)
    fit = pf.fit(case.cell, pf.read(file), case.operation)
    assert fit.rms < 1.15 * json.loads((shared / "measured" / "targets.json").read_text())[name]
    assert fit.rms < 0.03 and fit.used.all()
