"""Run Python on a source tree, and time whole commands."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# The wrapper's record of its children holds their CPU time, and the peak memory of the largest.
WRAPPER = (
    "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True); "
    "u = r.getrusage(r.RUSAGE_CHILDREN); print(u.ru_utime + u.ru_stime, u.ru_maxrss)"
)


class Tree:
    """Each run has a folder of its own."""

    def __init__(self, source, scratch):
        self.source, self.scratch = source, scratch

    def python(self, *arguments, **environment):
        threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        return subprocess.run(
            [sys.executable, *map(str, arguments)],
            cwd=tempfile.mkdtemp(dir=self.scratch),
            env=os.environ | threads | environment | {"PYTHONPATH": str(self.source)},
            check=True,
            capture_output=True,
        ).stdout.splitlines()[-1]

    def command(self, *arguments, **environment):
        began = time.perf_counter()
        cpu, peak = map(float, self.python("-c", WRAPPER, sys.executable, *arguments, **environment).split())
        megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
        return {"wall": time.perf_counter() - began, "cpu": cpu, "MB": megabytes}

    def pemfc(self, *arguments):
        return self.command("-m", "pemfc_framework", *arguments)

    def timings(self, seed):
        return json.loads(self.python(ROOT / "benchmarks" / "timing.py", seed))


def in_turns(measures, rounds):
    """The medians of what each measure returns. They take turns, since the machine's speed drifts."""
    results = [[measure(number) for measure in measures] for number in range(rounds)]
    return [
        {key: statistics.median(each[key] for each in own) for key in own[0]}
        for own in zip(*results, strict=True)
    ]


def duration(value):
    return f"{1e3 * value:.1f} ms" if value < 0.1 else f"{value:.2f} s"
