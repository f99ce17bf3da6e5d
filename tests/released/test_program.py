"""The first promise: a program written against a release still runs, and gives its numbers."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

HERE = Path(__file__).parent


def numbers(folder):
    stored = json.loads((folder / "numbers.json").read_bytes())
    return {name: np.array(pairs) @ [1, 1j] for name, pairs in stored.items()}


@pytest.mark.slow
@pytest.mark.parametrize("folder", [HERE, HERE / "second"], ids=["first", "second"])
def test_a_stored_program_gives_the_converged_numbers_of_its_release(folder, tmp_path):
    done = subprocess.run(
        [sys.executable, folder / "program.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    released, today = numbers(folder), numbers(tmp_path)
    assert list(today) == list(released)
    for name, values in released.items():
        # The choice of effects is an inference, whose result may move within its interval.
        tolerance = 0.03 if name == "fit with auto" else 0.005
        np.testing.assert_allclose(today[name], values, rtol=tolerance, err_msg=name)
