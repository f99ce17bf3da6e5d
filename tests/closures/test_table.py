import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pemfc_framework as pf

FREQUENCIES = [0.1, 10, 1000]
CASE = """
[ccl.retention]
type = "table"
points = ["0 kPa", "10 kPa", "50 kPa"]
values = [0.3, 0.4, 0.8]
"""


def isotherm(points, values):
    return pf.Isotherm.from_name("table", points=points, values=values)


def test_a_table_of_a_law_gives_the_spectrum_of_that_law():
    saturation, pressure = np.linspace(0, 1, 101), np.linspace(0, 1e5, 101)
    laws = pf.standard_cell().replace({"ccl.permeability": "2e-15 cm^2"})
    tables = laws.replace(
        {
            "ccl.diffusivity": {
                "type": "table",
                "points": saturation,
                "values": pf.quantity("6e-8 m^2/s") * (1 - saturation) ** 3,
            },
            "ccl.retention": pf.Retention.from_name(
                "table",
                points=pf.quantity("1 Pa") * pressure,
                values=0.1 + 0.45 * (1 + np.tanh((pressure - 2e4) / 5e4)),
            ),
        }
    )
    found = tables.impedance(pf.Operation(), FREQUENCIES, gradients=["ccl.diffusivity.scale"])
    expected = laws.impedance(pf.Operation(), FREQUENCIES, gradients=["ccl.diffusivity.dry"])
    assert found.impedance.m == pytest.approx(expected.impedance.m, rel=1e-4)
    assert found.gradients["ccl.diffusivity.scale"].m == pytest.approx(
        6e-4 * expected.gradients["ccl.diffusivity.dry"].m, rel=2e-3
    )


@given(st.lists(st.tuples(st.floats(0.01, 1), st.integers(0, 50)), min_size=2, max_size=8), st.randoms())
def test_it_meets_its_points_in_any_order_and_never_overshoots(steps, random):
    points, values = np.cumsum(steps, axis=0).T
    order = random.sample(range(len(points)), len(points))
    table = isotherm(points[order], values[order])
    assert table(points) == pytest.approx(values, abs=1e-9)
    assert np.diff(table(np.linspace(points[0], points[-1], 200))).min() > -1e-9


def test_the_slope_is_whole_at_the_last_point():
    table = isotherm([0, 0.5, 1], [1, 5, 9])
    assert (table(1 + 1e-4) - table(1 - 1e-4)) / 2e-4 == pytest.approx(8, rel=1e-5)
    pf.check_part(table)


def test_it_warns_and_levels_off_outside_its_points():
    with pytest.warns(pf.PemfcWarning, match="activity 5, outside its validity of 0.2 to 0.8"):
        assert 6 < isotherm([0.2, 0.8], [2, 6])(5) < 6.3
    cell = pf.standard_cell().replace({"membrane.isotherm": isotherm([0.2, 0.8], [2, 6])})
    with pytest.warns(pf.PemfcWarning, match="IsothermTable is used at activity 1,"):
        cell.solve(pf.Operation())


def test_from_a_case_file_saved_and_pickled(tmp_path):
    (tmp_path / "case.toml").write_text(CASE)
    case = pf.load_case(tmp_path / "case.toml")
    expected = case.cell.impedance(case.operation, FREQUENCIES).impedance.m
    case.save(tmp_path / "saved.toml")
    for copy in (pf.load_case(tmp_path / "saved.toml"), pickle.loads(pickle.dumps(case))):
        assert copy == case
        assert copy["ccl.retention"]("5000 Pa") == pytest.approx(0.35)
        assert copy.cell.impedance(copy.operation, FREQUENCIES).impedance.m == pytest.approx(expected)


def test_a_role_of_ones_own_has_a_table():
    class Viscosity(pf.Closure):
        inputs = {"warmth": ("0 degC", "100 degC")}
        output = "mPa*s"

    table = Viscosity.from_name("table", points=["20 degC", "80 degC"], values=["1 mPa*s", "0.4 mPa*s"])
    assert table("323.15 K").m_as("Pa*s") == pytest.approx(7e-4)
    pf.check_part(table)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"points": ["0 Pa", "1 Pa"], "values": [0.1]}, "one value for each"),
        ({"points": [], "values": []}, "points"),
        ({"points": ["1 Pa", "1 Pa"], "values": [0.1, 0.2]}, "a point twice"),
        ({"points": [0, 1], "values": [0.1, 0.2]}, "points needs a unit"),
        ({"points": ["0 Pa", "1 Pa"], "values": [0.1, 1.2]}, "values must be between 0 and 1"),
        ({"points": ["0 Pa", "1 Pa"], "values": [0.1, float("nan")]}, "values must be finite"),
        ({"points": ["0 Pa", "1 Pa"]}, "values has no default"),
    ],
)
def test_bad_tables(fields, words):
    with pytest.raises(pf.InputError, match=rf"ccl\.retention.*{words}"):
        pf.standard_cell().replace({"ccl.retention": {"type": "table", **fields}})


def test_a_role_with_two_inputs_has_no_table():
    with pytest.raises(pf.InputError, match="there is no type 'table'"):
        pf.Kinetics.from_name("table")
