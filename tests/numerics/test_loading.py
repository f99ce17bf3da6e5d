"""The solver compiles once, wherever it can keep the result, and never for a command that solves nothing."""

import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from pemfc_framework._numerics.kernels import cache

FINGERPRINT = ["some code"]
SOLVE = "import pemfc_framework as pf; print(pf.standard_cell().solve(pf.Operation()).voltage_loss.m)"


@pytest.fixture
def roots(tmp_path, monkeypatch):
    places = [tmp_path / "installation", tmp_path / "home"]
    monkeypatch.setattr(cache, "_roots", lambda: iter(places))
    return places


def fill(fingerprint=FINGERPRINT, pause=0):
    """The folder, and whether this call had to compile."""
    with cache.folder(fingerprint) as (folder, is_filled):
        if folder and not is_filled:
            time.sleep(pause)
            (folder / "package").mkdir()
            (folder / "package" / "kernel.nbc").write_bytes(b"machine code")
    return folder, not is_filled


def make_read_only(monkeypatch, *roots):
    """Permissions do not stop an administrator, who may be running the tests."""
    check = cache._check_writable

    def refuse(place):
        if place.parent in roots:
            raise PermissionError(place)
        check(place)

    monkeypatch.setattr(cache, "_check_writable", refuse)


def test_it_compiles_once_and_again_after_an_upgrade(roots):
    assert [fill()[1], fill()[1], fill(["newer code"])[1]] == [True, False, True]


@pytest.mark.parametrize("damage", [lambda file: file.write_bytes(b"machine c\0de"), Path.unlink])
def test_damaged_code_is_never_loaded(roots, damage):
    damage(fill()[0] / "package" / "kernel.nbc")
    assert [fill()[1], fill()[1]] == [True, False]


def test_an_interrupted_compilation_starts_again(roots):
    with pytest.raises(KeyboardInterrupt), cache.folder(FINGERPRINT) as (folder, _):
        (folder / "package").mkdir()
        raise KeyboardInterrupt
    assert fill()[1]


def test_a_read_only_installation_lends_what_it_has(roots, monkeypatch):
    fill()
    make_read_only(monkeypatch, roots[0])
    folder, has_compiled = fill()
    assert folder.parent == roots[1] and not has_compiled


def test_with_nowhere_to_write_it_compiles_in_memory(roots, monkeypatch):
    make_read_only(monkeypatch, *roots)
    assert fill() == (None, True)


def test_of_many_that_start_at_once_only_one_compiles(roots):
    compiled = []
    threads = [threading.Thread(target=lambda: compiled.append(fill(pause=0.2)[1])) for _ in range(6)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert sorted(compiled) == [False] * 5 + [True]


@pytest.mark.slow
def test_processes_share_one_real_compilation(tmp_path):
    environment = os.environ | {"PEMFC_CACHE_DIR": str(tmp_path)}
    options = {"env": environment, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    outputs = [
        each.communicate()
        for each in [subprocess.Popen([sys.executable, "-c", SOLVE], **options) for _ in range(3)]
    ]
    assert sum("Compiling the solver" in err for _, err in outputs) == 1
    assert len({out for out, _ in outputs}) == 1 and 0.5 < float(outputs[0][0]) < 0.8


def test_commands_that_solve_nothing_do_not_load_numba(tmp_path):
    spectrum = next((Path(cache.__file__).parents[2] / "_demo").glob("*.csv"))
    commands = [
        ["--help"],
        ["read", str(spectrum)],
        ["check", str(spectrum)],
        ["init", str(tmp_path / "case.toml")],
    ]
    code = f"""
import contextlib, sys
from pemfc_framework._cli.main import main
for words in {commands!r}:
    with contextlib.suppress(SystemExit):
        assert main(words) == 0
sys.exit("numba" in sys.modules or "llvmlite" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, cwd=tmp_path).returncode == 0
