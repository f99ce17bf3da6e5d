"""Every public class comes back whole from pickle and from copy, and so from a pool of processes."""

import copy
import functools
import inspect
import pickle
import warnings
from pathlib import Path

import attrs
import numpy as np
import pytest
from data.test_voltammogram import rows, simulate

import pemfc_framework as pf
from pemfc_framework.parts.catalogue import with_defaults
from pemfc_framework.parts.part import Part

STORED = Path(__file__).parent / "second" / "stored"
HERTZ, OPERATION = np.geomspace(1e4, 0.1, 24), pf.Operation(current_density="0.6 A/cm^2")
WAYS = {
    "pickle": lambda value: pickle.loads(pickle.dumps(value)),
    "copy": copy.copy,
    "deepcopy": copy.deepcopy,
}
# Abstract, or alive only while an equation runs.
NEVER_KEPT = {pf.Reader, pf.Point, pf.Face, pf.Condition, pf.SpectrumFeatures}


@pytest.fixture(scope="module")
def specimens(tmp_path_factory):
    path = tmp_path_factory.mktemp("copies") / "simulated.csv"
    path.write_text("time (s),voltage (V),current (A)\n" + rows(*simulate()))
    cell = pf.standard_cell().replace({"cell.water_coupling": "net_flux", "cell.effects": "oxide,anode"})
    spectrum = pf.standard_cell().impedance(OPERATION, HERTZ)
    options = {"free": ["cell.hf_resistance"], "starts": 1}
    study = path.with_name("study.toml")
    entry = f"file = '{STORED / 'simulated_eis200.csv'}'\noperation.current_density = '0.2 A/cm^2'"
    study.write_text(f"[fit]\nfree = ['cell.hf_resistance']\n[[spectra]]\n{entry}\n")
    with warnings.catch_warnings(action="ignore"):
        return [
            pf.standard_cell()
            .replace({"ccl.permeability": "7e-15 cm^2"})
            .impedance(OPERATION, HERTZ, gradients=["gdl.diffusivity"]),
            cell.solve(OPERATION),
            cell.sweep(OPERATION, HERTZ, {"membrane.wetting": [5, 10]}),
            cell.polarisation(OPERATION, ["0.2 A/cm^2", "1 A/cm^2"], open_circuit_voltage="1.2 V"),
            cell.transient(OPERATION, [0, 0.01], {"operation.stoichiometry": [2, 3]}),
            pf.sensitivity(cell, OPERATION, HERTZ),
            *(check(spectrum) for check in (pf.drt, pf.kramers_kronig, pf.measured_values)),
            pf.read_voltammogram(path),
            pf.fit(pf.standard_cell(), spectrum, OPERATION, **options),
            pf.compare(
                study, vary={"cell.water_coupling": ["published", "net_flux"]}, jobs=1, progress=False
            ),
            pf.FailedFit("label", "cause"),
            *(pf.load_results(STORED / name) for name in ("auto", "joint")),
            pf.load_study(STORED / "joint.toml"),
            *(pf.Balance(1, 2, 3), pf.Unknown("1 V"), pf.Start({"a": 1}), pf.Water()),
            *(pf.Prior(factor=2), pf.Minimum(0.1, {}, 1, False)),
        ]


def assert_same(found, expected, seen, path=""):
    """Every field and every cached property, and all that they hold. ``seen`` collects the classes."""
    assert type(found) is type(expected), path
    seen.add(type(expected))
    if attrs.has(type(expected)):
        names = {field.name for field in attrs.fields(type(expected))}
        if not isinstance(expected, Part):
            names |= {
                n for n, each in vars(type(expected)).items() if isinstance(each, functools.cached_property)
            }
        for name in sorted(name for name in names if name[0] != "_"):
            assert_same(getattr(found, name), getattr(expected, name), seen, f"{path}.{name}")
    elif isinstance(expected, pf.StudyResult):
        assert_same(vars(found), vars(expected), seen, path)
    elif hasattr(expected, "keys"):
        assert list(found) == list(expected), path
        for key in expected:
            assert_same(found[key], expected[key], seen, f"{path}[{key}]")
    elif isinstance(expected, list | tuple):
        for one, other in zip(found, expected, strict=True):
            assert_same(one, other, seen, path)
    elif hasattr(expected, "units"):
        assert found.units == expected.units, path
        assert_same(found.magnitude, expected.magnitude, seen, path)
    else:
        np.testing.assert_equal(found, expected, path)


def public_classes():
    modules = (pf, pf.closures, pf.couplers, pf.effects, pf.layers)
    return {
        each
        for module in modules
        for name in module.__all__
        if inspect.isclass(each := getattr(module, name))
    }


@pytest.mark.slow
@pytest.mark.parametrize("duplicate", WAYS.values(), ids=WAYS)
def test_results_and_inputs(specimens, duplicate):
    seen = set()
    for specimen in specimens:
        assert_same(duplicate(specimen), specimen, seen, type(specimen).__name__)
    assert {
        each for each in public_classes() - seen - NEVER_KEPT if not issubclass(each, Part | Exception)
    } == set()


@pytest.mark.parametrize("duplicate", WAYS.values(), ids=WAYS)
def test_parts_and_errors(duplicate):
    parts = [
        with_defaults(kind)
        for kind in public_classes()
        if issubclass(kind, Part) and attrs.has(kind) and kind is not pf.Cell and not inspect.isabstract(kind)
    ]
    for part in filter(None, parts):
        assert_same(duplicate(part), part, set())
    for kind in (each for each in public_classes() if issubclass(each, Exception)):
        assert repr(duplicate(kind("words"))) == repr(kind("words"))
