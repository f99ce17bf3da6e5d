"""Measure the speed targets side by side on one core, and rewrite the figures of docs/performance.md."""

import cProfile
import os
import platform
import pstats
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import accuracy
import fits
import numpy as np
import paper_method
import scipy
from threadpoolctl import threadpool_limits
from timing import FREE, FREQUENCIES, peak_bytes, python_seconds, seconds, spectrum_work

import pemfc_framework as pf

ROOT = Path(__file__).parents[1]
OUT = ROOT / "docs" / "performance"
STAGES = {
    "Newton's method for the steady state": ("newton.py", "newton"),
    "slopes and factors of the linear problem": ("model.py", "small_signal"),
    "Hessenberg reduction and the 96 frequencies": ("small_signal.py", "sweep"),
    "mesh error estimate": ("small_signal.py", "shares"),
    "growing-mode check": ("small_signal.py", "growth_rate"),
    "validity checks": ("readout.py", "cautions"),
}


def row(work, measured, against="", target="", met=None):
    verdict = "" if met is None else "met" if met else "**missed**"
    return f"| {work} | {measured} | {against} | {target} | {verdict} |"


def spectrum_rows(cell, one, baselines):
    cold = seconds(spectrum_work(cell, warm=False), 90)
    with_gradients = seconds(spectrum_work(cell, gradients=FREE), 45)
    (plain, _), (tuned, _) = baselines.values()
    times = f"{plain / one:,.0f} × faster than `solve_bvp` ({plain:.1f} s)"
    error = gradient_error(cell)
    return [
        row(
            "one spectrum after a parameter change",
            f"{1e3 * one:.1f} ms",
            times,
            "1,500 ×",
            plain > 1500 * one,
        ),
        row("", "", f"{tuned / one:,.0f} × faster than a tuned `solve_bvp` ({tuned:.1f} s)"),
        row("the same with no state to start from", f"{1e3 * cold:.1f} ms", "", "15 ms", cold < 0.015),
        row(
            "with nine gradients",
            f"{1e3 * with_gradients:.1f} ms",
            f"{with_gradients / one:.1f} × one spectrum",
            "4 ×",
            with_gradients <= 4 * one,
        ),
        row("error of the gradients", f"{error:.0e}", "fourth-order differences", "1e-5", error <= 1e-5),
    ]


def gradient_error(cell):
    operation, step = pf.Operation(), 5e-3
    gradients = cell.impedance(operation, FREQUENCIES, gradients=FREE).gradients
    errors = []
    for path in FREE:
        differences = sum(
            weight
            * cell.replace({path: cell[path] * (1 + shift * step)})
            .impedance(operation, FREQUENCIES)
            .impedance
            for shift, weight in [(-2, 1), (-1, -8), (1, 8), (2, -1)]
        ) / (12 * step * cell[path])
        errors.append(float(abs(differences - gradients[path]).max() / abs(differences).max()))
    return max(errors)


def fit_rows(baseline):
    (local, rms), (circuit, circuit_rms), (default, _) = (
        fits.physical(True),
        fits.circuit(),
        fits.physical(False),
    )
    against = (
        f"{circuit / local:.1f} × faster than impedance.py ({circuit:.2f} s, rms {100 * circuit_rms:.2f} %)"
    )
    return [
        row(
            "a local fit, with intervals and checks",
            f"{local:.2f} s, rms {100 * rms:.2f} %",
            against,
            "2 ×",
            circuit >= 2 * local,
        ),
        row(
            "the default fit",
            f"{default:.2f} s",
            f"{default / baseline:.2f} × one `solve_bvp` spectrum",
            "0.3 ×",
            default <= 0.3 * baseline,
        ),
    ]


def size_rows(cell, one):
    usual = peak_bytes(spectrum_work(cell))
    larger = {
        "10 × the frequencies": spectrum_work(cell, np.geomspace(1e4, 0.1, 960)),
        "10 × the segments": spectrum_work(cell.replace({"channel.segments": 80})),
    }
    for name, work in larger.items():
        time, memory = seconds(work, 18), peak_bytes(work) / usual
        against = f"{time / one:.1f} × the time, {memory:.1f} × the memory"
        yield row(name, f"{1e3 * time:.0f} ms", against, "12 ×", max(time / one, memory) <= 12)


def start_rows():
    reference = python_seconds("-c", "import scipy.optimize")
    commands = [
        ("`pemfc --help`", ("-m", "pemfc_framework", "--help"), 1),
        ("`import pemfc_framework`", ("-c", "import pemfc_framework"), 2),
        (
            "the import and a first `standard_cell()`",
            ("-c", "import pemfc_framework as p; p.standard_cell()"),
            None,
        ),
    ]
    for name, arguments, limit in commands:
        time = python_seconds(*arguments)
        against = f"{time / reference:.1f} × `import scipy.optimize`"
        yield row(
            name, f"{time:.2f} s", against, f"{limit} ×" if limit else "", limit and time <= limit * reference
        )


def check_rows():
    for name, check in [("Kramers-Kronig test", pf.kramers_kronig), ("DRT", pf.drt)]:
        spectrum = fits.simulated(0, np.geomspace(1e5, 0.01, 100))
        time = seconds(lambda check=check, spectrum=spectrum: check(spectrum), 7)
        yield row(f"{name}, 100 points", f"{1e3 * time:.0f} ms", "", "0.2 s", time < 0.2)


def campaign_row():
    # The wrapper's record of its children holds the peak of the largest process.
    wrapper = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True)"
    wrapper += "; print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    fit = [
        sys.executable,
        "-m",
        "pemfc_framework",
        "fit",
        ROOT / "examples/campaign/study.toml",
        "--jobs",
        "2",
    ]
    with tempfile.TemporaryDirectory() as out:
        command, printed = [sys.executable, "-c", wrapper, *fit, "--out", out], []
        time = seconds(
            lambda: printed.append(subprocess.run(command, check=True, capture_output=True).stdout), 1
        )
    megabytes = int(printed[0].split()[-1]) / (1e6 if sys.platform == "darwin" else 1e3)
    measured = f"{time:.0f} s, {megabytes:.0f} MB a process"
    return row(
        "18 spectra and their report, on two cores",
        measured,
        "",
        "45 s, 300 MB",
        time <= 45 and megabytes < 300,
    )


def stage_rows(cell):
    work, profile = spectrum_work(cell), cProfile.Profile()
    profile.runcall(lambda: [work() for _ in range(90)])
    stats = pstats.Stats(profile)
    inclusive = {(Path(file).name, name): entry[3] for (file, _, name), entry in stats.stats.items()}
    shares = {stage: inclusive[key] / stats.total_tt for stage, key in STAGES.items()}
    shares["units, the new cell, starting values and the result"] = 1 - sum(shares.values())
    return [f"| {stage} | {100 * share:.0f} % |" for stage, share in shares.items()]


def hardware():
    info = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return (
        f"Measured on {name[1] if name else platform.processor()} ({os.cpu_count()} cores), with Python "
        f"{platform.python_version()}, NumPy {np.__version__} and SciPy {scipy.__version__}."
    )


def main():
    cell = pf.standard_cell()
    state, baselines = cell.solve(pf.Operation()), {}
    for name, tuned in [("solve_bvp", False), ("tuned solve_bvp", True)]:
        spectra = []
        time = seconds(
            lambda tuned=tuned, spectra=spectra: spectra.append(
                paper_method.spectrum(state, FREQUENCIES, tuned)
            ),
            3,
        )
        baselines[name] = (time, spectra[0])
        np.testing.assert_allclose(spectra[0], state.impedance(FREQUENCIES).impedance.magnitude, rtol=1e-3)
    one = seconds(spectrum_work(cell), 270)
    rows = [
        "| work | measured | against | target | |\n|---|---|---|---|---|",
        *spectrum_rows(cell, one, baselines),
        *fit_rows(baselines["solve_bvp"][0]),
        campaign_row(),
        *size_rows(cell, one),
        *check_rows(),
        *start_rows(),
    ]
    tables = {"speed": [hardware(), "", *rows], "stages": ["| stage | share |\n|---|--:|", *stage_rows(cell)]}
    OUT.mkdir(exist_ok=True)
    for name, lines in tables.items():
        (OUT / f"{name}.md").write_text("\n".join(lines) + "\n", encoding="utf-8")
        print(*lines, "", sep="\n")
    accuracy.plot(OUT / "accuracy.png", baselines)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
