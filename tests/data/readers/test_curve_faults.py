"""Curves and logs of the kinds that are easily misread. All numbers are invented."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pemfc_framework as pf

FOLDER = Path(__file__).parent / "curve_faults"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
J = np.array([0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.2, 1.5])
HEADER = "j (A/cm2),U (V)"


def volts(j):
    return 0.79 - 0.028 * np.log(j) - 0.15 * j


V = volts(J)


def table(header, *columns, separator=","):
    rows = (separator.join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows, ""])


def assert_curves(simulated, content, *expected, atol=0, **options):
    curves = pf.read_measurements(simulated.write(content), **options)
    assert [type(each) for each in curves] == [pf.PolarisationCurve] * len(expected)
    for curve, (current, voltage) in zip(curves, expected, strict=True):
        np.testing.assert_allclose(curve.current.magnitude, current, atol=atol, rtol=1e-7 + atol)
        np.testing.assert_allclose(curve.voltage.magnitude, voltage, atol=atol)
    return curves


@pytest.mark.parametrize("name", [name for name in EXPECTED if "refuse" not in EXPECTED[name]])
def test_right_values(name):
    expected, found = EXPECTED[name], pf.read_measurements(FOLDER / name)
    first = found[0]
    if expected.get("curve"):
        rows = np.c_[first.current.magnitude, first.voltage.magnitude]
        if "hfr_first" in expected:
            assert (None if first.hfr is None else first.hfr.magnitude[0]) == expected["hfr_first"]
    else:
        rows = np.c_[
            first.frequency.magnitude, first.impedance.magnitude.real, first.impedance.magnitude.imag
        ]
    assert (len(found), len(rows)) == (expected.get("curves") or expected["sweeps"], expected["points"])
    np.testing.assert_allclose(rows[[0, -1]], [expected["first"], expected["last"]], rtol=1e-4)


@pytest.mark.parametrize("name", [name for name in EXPECTED if "refuse" in EXPECTED[name]])
def test_refusal_names_the_cause(name):
    with pytest.raises(pf.InputError) as refusal:
        pf.read_measurements(FOLDER / name)
    assert EXPECTED[name]["refuse"] in str(refusal.value).removeprefix(str(FOLDER / name))


def test_surplus_names_are_refused_unless_they_are_remarks_or_stated(simulated):
    rows = simulated.lines("{f},{re},{im},{n}")
    with pytest.raises(pf.InputError, match="5 names for 4 columns"):
        simulated.read("Index,f,Zre,Zim,Time\n" + rows)
    simulated.assert_same(
        simulated.read("Index,f,Zre,Zim,Time\n" + rows, columns="frequency=1,real=2,imag=3")
    )
    simulated.assert_same(simulated.read("f,Zre,Zim,Time,Comment\n" + rows))
    simulated.assert_same(simulated.read("f,Z,real,Z,imag,Time\n" + rows.replace("\n", ",,\n")))


@pytest.mark.parametrize(
    ("header", "separator"),
    [
        ("Time (s) Current density (A/cm2) Mean cell voltage (V)", " "),
        ("Time/s,Current,density/A/cm2,Cell,voltage/V", ","),
        ("t;j;Voltage (V, no iR correction)\ns;A/cm2;", ";"),
        ("t\tj (A/cm2)\tVoltage at 2 L/min (V)", "\t"),
        ("t\tj (A/cm2)\tU_uncorrected_V", "\t"),
        ("t\tCurrent at set voltage (A/cm2)\tVoltage after corrosion, compressed (V)", "\t"),
    ],
)
def test_names_of_an_ordinary_curve(simulated, header, separator):
    assert_curves(simulated, table(header, range(9), J, V, separator=separator), (J, V))


@pytest.mark.parametrize(
    ("name", "values"),
    [
        *(
            (name, V + 0.05 * J)
            for name in ("U_iRfree (V)", "HFR-corrected U (V)", "U korr. (V)", "Vfit (V)", "U + jR (V)")
        ),
        *((name, V.round(1)) for name in ("Voltage setpoint (V)", "Uset (V)", "Potential applied (V)")),
        *((name, 0.004 - 0.002 * J) for name in ("u(U) (V)", "ΔU (V)", "Voltage ± (V)", "Voltage s.e. (V)")),
        ("Fan voltage (V)", 12 + 0 * J),
        ("Stack voltage (V)", None),
    ],
)
@pytest.mark.parametrize("is_first", [True, False])
def test_another_voltage_is_named_and_not_read(simulated, name, values, is_first):
    if values is None:
        text = table(f"{HEADER},{name}", J, V, 5 * V)
    elif is_first:
        text = table(f"j (A/cm2),{name},U (V)", J, values, V)
    else:
        text = table(f"{HEADER},{name}", J, V, values)
    (curve,) = assert_curves(simulated, text, (J, V))
    assert f"({name})" in curve.notices[-1]


def test_a_heading_tells_a_fit_from_data_in_any_kind_of_table(simulated):
    assert_curves(simulated, table(f",fit,data\n{HEADER},U (V)", J, V + 0.01, V), (J, V))
    rows = simulated.lines("{f},{mod},{im},{re},{im}")
    simulated.assert_same(simulated.read(",Fit,,Data,\nf,Zre,Zim,Zre,Zim\n" + rows))
    with pytest.raises(pf.InputError, match="--columns voltage=2"):
        pf.read_measurements(simulated.write(table(f",iR-corrected\n{HEADER}", J, V)))


@pytest.mark.parametrize("header", [f"{HEADER},\n,fresh,aged", ",Voltage (V),\nj (A/cm2),fresh,aged"])
def test_a_merged_heading_covers_its_columns(simulated, header):
    curves = assert_curves(simulated, table(header, J, V, V - 0.03), (J, V), (J, V - 0.03))
    assert [each.label for each in curves] == ["run fresh", "run aged"]


@pytest.mark.parametrize(
    ("name", "values", "is_hfr"),
    [
        ("Resistance (ohm cm2)", 0.06 + 0.01 * J, True),
        ("High frequency resistance (ohm cm2)", 0.06 + 0.01 * J, True),
        ("Resistance (ohm cm2)", V / J, False),
        ("ASR (ohm cm2)", 0.028 / J + 0.15, False),
        ("Contact resistance (ohm cm2)", 0.01 + 0 * J, False),
        ("HFR std (ohm cm2)", 0.01 + 0 * J, False),
        ("HFR (10^-3 ohm cm2)", 60 + J, False),
        ("Hfr [M Ohm]", 60 + J, False),
    ],
)
def test_which_resistance_is_the_hfr(simulated, name, values, is_hfr):
    (curve,) = assert_curves(simulated, table(f"{HEADER},{name}", J, V, values), (J, V))
    assert (curve.hfr is not None) == is_hfr
    assert is_hfr or name[:30] in " ".join(curve.notices)


@pytest.mark.parametrize(
    ("column", "mark"), [(0, -99), (0, 9999), (0, -1), (1, -999.9), (1, -1), (1, 9.999), (1, 850)]
)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_loggers_mark_costs_one_row(simulated, column, mark, sign):
    columns = [J * sign, V.copy()]
    columns[column][4] = mark * sign ** (mark == -1 and column == 0)
    (curve,) = assert_curves(simulated, table(HEADER, *columns), (np.delete(J, 4), np.delete(V, 4)))
    assert "Skipped row 6" in " ".join(curve.notices)


def test_a_loggers_mark_in_a_spectrum(simulated):
    z = simulated.z.copy()
    z[5] = -999 - 999j
    spectrum = simulated.read("f,Zre,Zim\n" + simulated.lines("{f},{re},{im}", z=z))
    simulated.assert_same(spectrum, np.delete(simulated.f, 5), np.delete(z, 5))


@pytest.mark.parametrize(
    ("labels", "second"),
    [
        *itertools.product([("air", "oxygen"), (50, 100)], [2 * J[3:], 2 * J[::-1], J[3:] / 2]),
        (None, 2 * J[3:]),
    ],
)
def test_conditions_tell_curves_apart(simulated, labels, second):
    names = np.repeat(labels or ["", ""], [J.size, second.size])
    text = table(f"{HEADER},feed", [*J, *second], [*V, *volts(second) + 0.04], names)
    assert_curves(simulated, text, (J, V), (second, volts(second) + 0.04))


@pytest.mark.parametrize(
    "other", [["up"] * 9 + ["down"] * 8, [1] * 4 + [2] * 9 + [1] * 4, [80.0] * 5 + [80.1] * 12], ids=range(3)
)
def test_other_columns_leave_a_sweep_whole(simulated, other):
    current = np.r_[J, J[-2::-1]]
    assert_curves(simulated, table(f"{HEADER},x", current, volts(current), other), (current, volts(current)))


def test_direction_keeps_only_that_way(simulated):
    current = np.r_[0.8, J, J[::-1], J, J[-2::-1]]
    text = table(HEADER, current, volts(current))
    assert_curves(simulated, text, (J, V), (J, V), direction="up")
    assert_curves(simulated, text, *[(J[::-1], V[::-1])] * 2, direction="down")
    with pytest.raises(pf.InputError, match="never goes down"):
        pf.read_measurements(simulated.write(table(HEADER, [1, *J], [0.64, *V])), direction="down")


def staircase(rows, noise, slew, seed, by_voltage=False):
    """Each step overshoots by a tenth, and has settled to e^-7 of that by 70 % of the hold."""
    random = np.random.default_rng(seed)
    held, free = (V, J) if by_voltage else (J, V)
    decay = np.exp(-10 * np.arange(rows) / rows)
    ramps = [np.linspace(a, b, slew + 2)[1:-1] for a, b in zip([held[0], *held], held, strict=False)]
    x = np.concatenate([np.r_[ramp, np.full(rows, level)] for ramp, level in zip(ramps, held, strict=True)])
    y = np.concatenate([level * (1 - 0.1 * np.r_[np.ones(slew), decay]) for level in free])
    x, y = (each * (1 + noise * random.normal(size=x.size)) for each in (x, y))
    return table(f"t (s),{HEADER}", range(x.size), *((y, x) if by_voltage else (x, y)))


@settings(max_examples=30)
@given(
    st.integers(12, 80),
    st.sampled_from([0, 2e-4, 1e-3]),
    st.integers(0, 3),
    st.integers(0, 99),
    st.booleans(),
)
def test_each_hold_gives_its_settled_end(simulated, rows, noise, slew, seed, by_voltage):
    text = staircase(rows, noise, slew, seed, by_voltage)
    (curve,) = assert_curves(simulated, text, (J, V), atol=2e-4 + 2 * noise)
    assert "log of 9 holds" in " ".join(curve.notices)


def test_long_logs(simulated):
    assert_curves(simulated, staircase(1200, 0.005, 5, 0), (J, V), atol=2e-3)
    assert len(pf.read_polarisation(simulated.write(staircase(20, 0, 0, 0)), average=False)) == 180
    ramp = np.linspace(0.1, 1.5, 10_500)
    curve = pf.read_polarisation(simulated.write(table(HEADER, ramp, volts(ramp))))
    np.testing.assert_allclose(curve.voltage.magnitude, volts(curve.current.magnitude), atol=1e-5)
    assert "no holds" in curve.notices[-1]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["current", "voltage", "open circuit", "start"])
def test_a_single_hold_is_no_curve(simulated, kind, seed):
    noise, decay = np.random.default_rng(seed).normal(size=(2, 60)), np.exp(-np.arange(60) / 15)
    current, voltage = {
        "current": (1 + 0.01 * noise[0], 0.65 - 0.02 * decay - 0.002 * noise[0]),
        "voltage": (1 + 0.3 * decay, 0.6 + 1e-4 * noise[1]),
        "open circuit": (1e-4 * noise[0], 0.98 - 0.03 * decay),
        "start": (np.r_[0, np.ones(59)], np.r_[0.98, 0.65 - 0.02 * decay[1:]]),
    }[kind]
    with pytest.raises(pf.InputError, match="no polarisation curve"):
        pf.read_measurements(simulated.write(table(HEADER, current, voltage)))


def test_several_currents_at_the_same_voltages(simulated):
    text = table("U (V),j air (A/cm2),j O2 (A/cm2),T (C)", V, J, 2 * J, 80 + 0 * J)
    air, _ = assert_curves(simulated, text, (J, V), (2 * J, V))
    assert (air.label, air.notices[-1]) == ("run air", "Not used: column 4 (T (C)).")
