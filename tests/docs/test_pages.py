"""The code in the manual, the README and examples/ runs. Each gets a process, since it defines parts."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
RUNNER = Path(__file__).with_name("page_runner.py")
FLAGS = {
    "docs/extending/couplers.md": ["--cases"],
    "docs/extending/effects.md": ["--cases"],
    "docs/extending/operation.md": ["--cases"],
    "docs/reference/case-file.md": ["--cases"],
    "docs/reference/closures.md": ["--cases"],
    "docs/tutorials/closure.md": ["--commands"],
    "docs/tutorials/fit.md": ["--commands"],
    "docs/tutorials/layer.md": ["--commands"],
    "docs/tutorials/plugin.md": ["--commands"],
}
WRITTEN = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("docs/[!_]*/*.md")]
WITH_PYTHON = [page for page in WRITTEN if "```python" in page.read_text(encoding="utf-8")]
PAGES = sorted({*FLAGS, *(page.relative_to(ROOT).as_posix() for page in WITH_PYTHON)})

# They run whole fits.
SLOW = (
    *(f"docs/tutorials/{name}.md" for name in ("study", "fit", "losses", "closure")),
    *("docs/extending/laws.md", "docs/reference/report.md", "docs/reference/compare.md", "fit_demo.py"),
)


def cases(names):
    return [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in names]


@pytest.fixture
def python(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")

    def run(*words):
        environment = os.environ | {"MPLBACKEND": "Agg", "OMP_NUM_THREADS": "1", "PYTHONUTF8": "1"}
        environment["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"  # the plugin tutorial runs pytest
        return subprocess.run(
            [sys.executable, *words], cwd=tmp_path, env=environment, capture_output=True, encoding="utf-8"
        )

    return run


@pytest.mark.parametrize("page", cases(PAGES))
def test_the_page_runs(python, page):
    done = python(RUNNER, ROOT / page, *FLAGS.get(page, []))
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("script", cases(sorted(path.name for path in ROOT.glob("examples/*.py"))))
def test_the_example_runs(python, script):
    done = python(f"examples/{script}")
    assert done.returncode == 0, done.stderr
    assert "simulated" in done.stdout.lower()


def test_a_broken_block_fails_with_its_line(python, tmp_path):
    (tmp_path / "page.md").write_text("```python\nzero = 0\n```\n\n```python\n1 / zero\n```\n")
    done = python(RUNNER, "page.md")
    assert done.returncode == 1
    assert '"page.md", line 6' in done.stderr
    assert "ZeroDivisionError" in done.stderr
