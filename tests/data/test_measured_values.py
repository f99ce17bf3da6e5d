"""Values that need no model, against simulated circuits."""

import collections
import csv

import numpy as np
import pytest
from scipy.optimize import brentq

import pemfc_framework as pf

OHM_CM2 = pf.quantity("1 ohm*cm^2")


def test_two_arcs(circuit):
    values = pf.measured_values(circuit(noise=0.002))
    expected = {"lf_resistance": 0.35, "arc_1_resistance": 0.2, "arc_1_frequency": 100, "arc_2_frequency": 3}
    expected |= {"arc_2_resistance": 0.1, "arc_1_capacitance": 1e3 / (2 * np.pi * 100 * 0.2)}
    for name, true in expected.items():
        low, high = values[name].interval
        assert 0.85 * true < low < true < high < 1.15 * true, name
    assert "arc_3_resistance" not in values
    assert values["arc_1_capacitance"].unit == "mF/cm^2"
    assert not any(each.remark for each in values.values())


def test_the_ends_follow_their_definitions():
    z = np.array([1.0 + 0.1j, 1.2 - 0.3j, 2 - 1j, 3 - 0.5j, 2.9 + 0.1j])
    values = pf.measured_values(pf.Spectrum([1e4, 1e3, 100, 10, 1], z * pf.quantity("1 ohm")))
    assert [each.value for each in list(values.values())[:4]] == pytest.approx([1.05, 3, 1.95, 1])
    assert values["hf_intercept"].interval == (None, None)


def test_a_spectrum_that_stops_short_says_so(circuit):
    spectrum = circuit(np.geomspace(2, 1000, 28))
    values = pf.measured_values(spectrum)
    assert values["hf_intercept"].value == spectrum.impedance.magnitude[-1].real
    assert "does not cross" in values["hf_intercept"].remark
    assert "still open" in values["lf_resistance"].remark


@pytest.mark.parametrize("count", [1, 2, 4, 7])
def test_any_short_spectrum_gives_finite_ends(circuit, count):
    values = pf.measured_values(circuit(np.geomspace(1e3, 1, count)))
    assert np.isfinite([each.value for each in values.values()]).all()


def random_circuit(seed):
    """One to three arcs, depressed for an even seed, and the true values."""
    random = np.random.default_rng(seed)
    count, hertz = random.integers(1, 4), np.geomspace(0.1, 1e4, 5 * random.choice([5, 8, 10]) + 1)
    while (np.diff(np.log(peaks := np.sort(10 ** random.uniform(0, 3, count)))) < np.log(6)).any():
        pass
    sizes, powers = 10 ** random.uniform(-1.3, -0.5, count), random.uniform(0.8 + 0.2 * (seed % 2), 1, count)
    inductance, noise = random.choice([0, 1e-7, 5e-7]), random.choice([0.001, 0.003, 0.01])

    def z(f):
        return 0.06 + 2j * np.pi * f * inductance + (sizes / (1 + (1j * np.c_[f] / peaks) ** powers)).sum(1)

    crossing = brentq(lambda f: z(f).imag[0], 0.1, 1e4) if z(1e4).imag > 0 else 1e4
    ends = {"hf_intercept": z(crossing).real[0], "lf_resistance": z(0.1).real[0]}
    ends["polarisation_resistance"] = ends["lf_resistance"] - ends["hf_intercept"]
    ends["arc_height"] = -z(np.geomspace(0.1, 1e4, 2000)).imag.min()
    measured = z(hertz) * (1 + noise * random.normal(size=(hertz.size, 2)) @ [1, 1j])
    return pf.Spectrum(hertz, measured * OHM_CM2), ends, zip(peaks, sizes, strict=True)


@pytest.mark.slow
def test_the_intervals_hold_the_true_values():
    holds = collections.defaultdict(list)
    for seed in range(2000, 2300):
        spectrum, ends, arcs = random_circuit(seed)
        values = pf.measured_values(spectrum)
        pairs = [(name, values[name], true) for name, true in ends.items()]
        found = np.array([each.value for name, each in values.items() if name.endswith("frequency")])
        for hertz, size in arcs:
            nearest = np.argmin(np.abs(np.log(found / hertz))) + 1
            arc = {"frequency": hertz, "resistance": size, "capacitance": 1e3 / (2 * np.pi * hertz * size)}
            form = "ideal" if seed % 2 else "depressed"
            pairs += [(f"{form} {kind}", values[f"arc_{nearest}_{kind}"], true) for kind, true in arc.items()]
        for name, value, true in pairs:
            holds[name].append(value.interval[0] <= true <= value.interval[1])
    coverage = {name: round(float(np.mean(each)), 3) for name, each in holds.items()}
    print(coverage)  # the figures of the manual
    assert min(coverage.values()) >= 0.93


def test_check_gives_them_for_a_folder(circuit, pemfc, tmp_path):
    for name, factor in [("fresh", 1), ("aged", 1.2)]:
        spectrum = circuit(np.geomspace(1e4, 0.01, 31))
        z = factor * spectrum.impedance.magnitude
        points = np.c_[spectrum.frequency.magnitude, z.real, z.imag]
        np.savetxt(tmp_path / f"{name}.csv", points, delimiter=",", header="f (Hz),Zre (ohm),Zim (ohm)")
    status, out, _ = pemfc("check", tmp_path, "--out", tmp_path / "checks")
    assert status == 0
    assert [line.split()[2] for line in out.splitlines()[-2:]] == ["0.42", "0.35"]
    rows = list(csv.DictReader((tmp_path / "checks" / "measured_values.csv").read_text().splitlines()))
    assert (rows[1]["label"], rows[1]["name"], float(rows[1]["value"])) == (
        "aged",
        "lf_resistance",
        pytest.approx(0.42, 1e-4),
    )
