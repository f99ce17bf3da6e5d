"""Whole runs, in the pool and under a real mpiexec."""

import contextlib
import os
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from pemfc_framework.study.storage.provenance import core_hash
from pemfc_framework.study.workers.launcher import launch

MPIEXEC = Path(sys.executable).with_name("mpiexec")
TWO_RANKS = (MPIEXEC, "-n", "2")
FIT = ("-m", "pemfc_framework", "fit", "study.toml", "--out", "out", "--no-report")
PATIENCE = 120  # seconds, after which a run counts as hanging
needs_mpi = pytest.mark.skipif(not MPIEXEC.exists(), reason="no mpiexec: install the mpi extra")

LAW = """
import pemfc_framework as pf

@pf.define
class {name}(pf.OxygenDiffusivity):
    dry = pf.parameter("6e-4 cm^2/s")

    def evaluate(self, saturation):
        return self.dry * (1 - saturation) ** 3
"""
# As in a notebook, the class lives in __main__. There is no __main__ guard either.
SCRIPT = f"""{LAW.format(name="FromScript")}
import os, sys

pf.load_plugin("plain.py")
laws = {{200: FromScript(), 400: "from_file", 600: "from_package", 1000: FromScript()}}
spectra = [
    {{"file": f"data/j{{j}}.csv", "operation.current_density": f"{{j}} mA/cm^2", "ccl.diffusivity": law}}
    for j, law in laws.items()
]
study = pf.Study(spectra, pf.load_case("case.toml"), free="ccl.diffusivity.dry,ccl.capacitance", starts=1)
for jobs in [1, 2] if len(sys.argv) == 1 else [None]:
    results = pf.fit_study(study, out=f"out-{{jobs}}", jobs=jobs, report=False)
    os.write(1, f"{{[type(fit.cell.ccl.diffusivity) is FromScript for fit in results]}}\\n".encode())
"""


@contextlib.contextmanager
def started(*words, **variables):
    process = subprocess.Popen(
        words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, env=os.environ | variables
    )
    try:
        yield process
    finally:
        process.terminate()


def finish(process):
    """The pipes close only when every worker has ended too."""
    out, err = process.communicate(timeout=PATIENCE)
    assert "Traceback" not in err
    return process.returncode, out, err


def run(*words, **variables):
    with started(*words, **variables) as process:
        return finish(process)


def interruptible(lab):
    """A test runner in the background would pass on that it ignores Ctrl-C."""
    program = (
        "import signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from pemfc_framework._cli.main import main; sys.exit(main())"
    )
    return sys.executable, lab.write("start.py", program), *FIT[2:], "--plugin", "fragile.py", "--jobs", "2"


def wait_until_a_fit_hangs(lab, process, stored):
    """Returns the id of the process whose worker hangs."""
    deadline = time.monotonic() + PATIENCE
    while not ((lab.folder / "hanging").exists() and len(lab.stored()) == stored):
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return int((lab.folder / "hanging").read_text().split()[1])


@needs_mpi
@pytest.mark.slow
def test_closures_from_a_script_a_file_and_a_package_give_the_same_everywhere(lab):
    lab.write("script.py", SCRIPT)
    lab.write("plain.py", LAW.format(name="FromFile"))
    lab.write("site/packaged/__init__.py", LAW.format(name="FromPackage"))
    lab.write("site/packaged-1.dist-info/METADATA", "Name: packaged\nVersion: 1\n")
    lab.write(
        "site/packaged-1.dist-info/entry_points.txt", "[pemfc_framework.plugins]\npackaged = packaged\n"
    )
    for words in [(sys.executable, "script.py"), (*TWO_RANKS, sys.executable, "script.py", "mpi")]:
        status, out, err = run(*words, PYTHONPATH=str(lab.folder / "site"))
        assert (status, out) == (0, "[True, False, False, True]\n" * 2), err
    assert lab.fits("out-1") == lab.fits("out-2") == lab.fits("out-None")
    assert set(lab.stored("out-1")) == set(lab.stored("out-None"))  # so a new process would reuse them
    plugins = [name for fit in lab.fits("out-1")[:3] for name in fit["plugins"]]
    assert plugins == ["__main__.FromScript", "plain", "packaged"]


@needs_mpi
@pytest.mark.slow
def test_a_job_survives_a_crash_in_a_plugin_and_continues_after_a_rank_is_killed(lab, fit):
    lab.fragile_study({200: "hang", 400: "die"})
    command = (*TWO_RANKS, sys.executable, *FIT, "--plugin", "fragile.py")
    with started(*command) as process:
        os.kill(wait_until_a_fit_hangs(lab, process, stored=2), signal.SIGKILL)
        status, _, err = finish(process)
    assert status != 0 and "j400: failed: Its worker process died" in err
    assert sorted(file.name for file in lab.folder.glob("rank-*")) == ["rank-0", "rank-1"]
    before = lab.stored()
    (lab.folder / "armed").unlink()
    status, out, err = run(*command)
    assert status == 0 and err.count("2 of 4 fits are stored") == 1 and out.count("4 spectra:") == 1
    assert before.items() < lab.stored().items()
    fit("study.toml", "--plugin", "fragile.py", "--out", "serial")
    assert lab.fits() == lab.fits("serial")


@needs_mpi
@pytest.mark.parametrize(
    ("flags", "variables", "complaint"),
    [
        ((), {"MPI4PY_LIBMPI": "absent.so"}, "pip install 'pemfc-framework[mpi]'"),
        (("--free", "nothing"), {}, "nothing is not a known parameter"),
        (("--fere",), {}, "unrecognized arguments"),
    ],
)
def test_under_mpi_a_complaint_comes_once(lab, flags, variables, complaint):
    status, _, err = run(*TWO_RANKS, sys.executable, *FIT, *flags, **variables)
    assert status == 2 and err.count(complaint) == 1
    assert not (lab.folder / "out").exists()


def own_fit(current, *flags):
    words = ("-m", "pemfc_framework", "fit", f"data/j{current}.csv", "--case", "case.toml", "--no-report")
    setting = f"operation.current_density={current} mA/cm^2"
    return sys.executable, *words, "--set", setting, "--out", f"out{current}", *flags


@needs_mpi
@pytest.mark.slow
@pytest.mark.parametrize("flags", [(), ("--jobs", "1")])
def test_ranks_with_different_commands_each_do_their_own(lab, flags):
    status, out, err = run(MPIEXEC, "-n", "1", *own_fit(200, *flags), ":", "-n", "2", *own_fit(400, *flags))
    assert (status, out.count("j200"), out.count("j400")) == (0, 1, 1), err
    assert [lab.fits(f"out{current}")[0]["label"] for current in (200, 400)] == ["j200", "j400"]


@needs_mpi
def test_a_mistake_on_a_later_rank_is_told_and_costs_only_that_rank(lab):
    status, _, err = run(MPIEXEC, "-n", "1", *own_fit(200), ":", "-n", "1", *own_fit(400, "--fere"))
    assert status == 2 and "--fere" in err and lab.fits("out200")[0]["status"] == "ok"


@needs_mpi
@pytest.mark.slow
def test_each_rank_may_run_one_command_after_another(lab):
    ranks = [
        ("-n", "1", "sh", "-c", " && ".join(shlex.join(own_fit(each, "--jobs", "1")) for each in currents))
        for currents in [(200, 400), (600, 1000)]
    ]
    status, _, err = run(MPIEXEC, *ranks[0], ":", *ranks[1])
    assert status == 0 and len(list(lab.folder.glob("out*/results.json"))) == 4, err


@needs_mpi
@pytest.mark.slow
def test_a_process_that_is_alone_runs_when_given_jobs(lab):
    interactive = {"SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "4"}
    status, _, err = run(*own_fit(200), **interactive)
    assert status == 2 and "give --jobs" in err
    assert run(*own_fit(200, "--jobs", "2"), **interactive)[0] == 0


@needs_mpi
def test_the_mpich_of_the_extra_is_not_started_under_open_mpi(lab):
    mpich = next(Path(sys.prefix).glob("lib/libmpi.*12*"))
    variables = {"OMPI_COMM_WORLD_RANK": "0", "OMPI_COMM_WORLD_SIZE": "2", "MPI4PY_LIBMPI": str(mpich)}
    status, _, err = run(sys.executable, *FIT, **variables)
    assert status == 2 and "launcher is Open MPI's" in err and "MPI4PY_LIBMPI" in err


@needs_mpi
@pytest.mark.slow
@pytest.mark.parametrize("flags", [(), ("-pmi-port",)])
def test_only_rank_zero_needs_the_study_of_a_comparison(lab, flags):
    program = "import pemfc_framework as pf; vary = {'ccl.diffusivity.exponent': [2, 3]}\n"
    program += "print(len(pf.compare('study.toml', vary=vary, out='out', report=False).scores))"
    rank = ("-n", "1", sys.executable, lab.write("elsewhere/script.py", program))
    status, out, err = run(MPIEXEC, *flags, *rank, ":", "-wdir", lab.folder / "elsewhere", *rank)
    assert (status, out.count("2"), err.count("Alternative 1")) == (0, 2, 1), err
    assert not (lab.folder / "elsewhere/out").exists()


@pytest.mark.skipif(os.name != "posix", reason="it sends signals")
@pytest.mark.slow
def test_ctrl_c_ends_a_joint_fit_whose_plugin_hangs_and_a_second_run_is_kept_out(lab, fit):
    lab.fragile_study({200: "hang"}, 'shared = ["cell.hf_resistance"]\n')
    with started(*interruptible(lab)) as process:
        wait_until_a_fit_hangs(lab, process, stored=0)
        status, _, err = fit("study.toml", "--plugin", "fragile.py")
        assert status == 2 and "Another run is writing" in err
        process.send_signal(signal.SIGINT)
        assert finish(process)[0] == 130


@pytest.mark.skipif(os.name != "posix", reason="it sends signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
@pytest.mark.slow
def test_a_stopped_pool_leaves_no_worker_and_continues(lab, fit, stop):
    lab.fragile_study({200: "hang"})
    with started(*interruptible(lab)) as process:
        wait_until_a_fit_hangs(lab, process, stored=3)
        process.send_signal(getattr(signal, stop))
        assert finish(process)[0] == {"SIGINT": 130, "SIGKILL": -9}[stop]
    core_hash.cache_clear()  # as in a new process
    status, _, err = fit("study.toml", "--plugin", "fragile.py")
    assert status == 0 and "3 of 4 fits are stored" in err


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"SLURM_PROCID": "0", "SLURM_NTASKS": "48"}, (0, 1)),
        ({"SLURM_PROCID": "5", "SLURM_STEP_NUM_TASKS": "48"}, (5, 48)),
        ({"PMI_ID": "3", "PMI_PORT": "node:1234"}, (3, None)),
        ({"OMPI_COMM_WORLD_RANK": "1", "OMPI_COMM_WORLD_SIZE": "2", "SLURM_PROCID": "0"}, (1, 2)),
    ],
)
def test_srun_is_a_launcher_and_a_batch_script_is_not(monkeypatch, variables, expected):
    monkeypatch.setattr(os, "environ", variables)
    assert launch() == expected
