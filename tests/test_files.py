"""The guarded, atomic way to write."""

import errno
import ntpath
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import pytest

from pemfc_framework import _files
from pemfc_framework._files import locked, write_rows, writing_into
from pemfc_framework.errors import InputError


def write(folder, files, command="check", **options):
    with writing_into(folder, command, **options) as drafts:
        for name, text in files.items():
            (drafts / name).parent.mkdir(exist_ok=True)
            (drafts / name).write_text(text)


def held(folder):
    files = [path for path in folder.rglob("*") if path.is_file() and path.name != ".pemfc-files.json"]
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def test_a_command_replaces_its_own_files_and_prunes_only_when_asked(tmp_path):
    write(tmp_path, {"a.csv": "1", "figures/b.svg": "1"})
    write(tmp_path, {"a.csv": "2"})
    assert held(tmp_path) == {"a.csv": "2", "figures/b.svg": "1"}
    (tmp_path / "notes.txt").write_text("mine")
    write(tmp_path, {"a.csv": "3"}, prune=True)
    assert held(tmp_path) == {"a.csv": "3", "notes.txt": "mine"}


@pytest.mark.parametrize("history", ["never ours", "edited", "another command's"])
def test_other_work_is_kept_unless_overwritten(tmp_path, history):
    if history == "edited":
        write(tmp_path, {"b.csv": "1"})
    if history == "another command's":
        write(tmp_path, {"b.csv": "mine"}, "closures")
    (tmp_path / "b.csv").write_text("mine")
    with pytest.raises(InputError, match=r"b\.csv is from other work.*--overwrite"):
        write(tmp_path, {"a.csv": "2", "b.csv": "2"})
    assert held(tmp_path) == {"b.csv": "mine"}
    write(tmp_path, {"b.csv": "2"}, overwrite=True)
    assert held(tmp_path) == {"b.csv": "2"}


def test_known_files_of_an_older_folder_are_replaced_but_none_outside_it(tmp_path):
    (tmp_path / "out").mkdir()
    for name in ("out/a.csv", "out/b.csv", "outside.csv"):
        (tmp_path / name).write_text("old")
    write(tmp_path / "out", {"a.csv": "new"}, prune=True, known=["a.csv", "b.csv", "../outside.csv"])
    assert held(tmp_path) == {"out/a.csv": "new", "outside.csv": "old"}


def test_a_full_disk_changes_nothing_and_blocks_nothing(tmp_path):
    write(tmp_path, {"a.csv": "1"})
    with pytest.raises(OSError, match="No space left") as caught, writing_into(tmp_path, "check") as drafts:
        (drafts / "a.csv").touch()
        raise OSError(errno.ENOSPC, "No space left on device")
    assert caught.value.filename == str(tmp_path)
    assert held(tmp_path) == {"a.csv": "1"}
    write(tmp_path, {"a.csv": "2"})


def test_an_interruption_between_two_moves_blocks_nothing(tmp_path, monkeypatch):
    write(tmp_path, {"a.csv": "1", "b.csv": "1"})
    replace = Path.replace

    def interrupted(self, target):
        if target.name == "b.csv":
            raise KeyboardInterrupt
        return replace(self, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", interrupted)
        write(tmp_path, {"a.csv": "2", "b.csv": "2"})
    write(tmp_path, {"a.csv": "3", "b.csv": "3"})
    assert held(tmp_path) == {"a.csv": "3", "b.csv": "3"}


def test_a_second_process_is_kept_out_until_the_first_is_killed(tmp_path):
    program = (
        "import pathlib, sys; from pemfc_framework._files import writing_into\n"
        "with writing_into(pathlib.Path(sys.argv[1]), 'check') as drafts:\n"
        "    (drafts / 'half.csv').touch(); print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program, tmp_path], **pipes) as first:
        first.stdout.readline()
        with pytest.raises(InputError, match="Another run"), locked(tmp_path):
            pass
        first.kill()
    write(tmp_path, {"a.csv": "1"})
    assert held(tmp_path) == {"a.csv": "1"}


def test_a_run_that_had_to_wait_replaces_nothing(tmp_path):
    with ThreadPoolExecutor() as threads, locked(tmp_path):
        write(tmp_path, {"a.csv": "first"})
        second = threads.submit(write, tmp_path, {"a.csv": "second"})
        time.sleep(0.3)
    assert isinstance(second.exception(), InputError)
    assert held(tmp_path) == {"a.csv": "first"}


def test_a_failed_run_leaves_no_new_folder(tmp_path):
    with pytest.raises(ZeroDivisionError), writing_into(tmp_path / "out", "check"):
        raise ZeroDivisionError
    assert not list(tmp_path.iterdir())


def test_text_in_a_table_stays_text(tmp_path):
    write_rows(tmp_path / "a.csv", [["=1+1", -1.5, float("nan"), None]])
    assert held(tmp_path) == {"a.csv": "'=1+1,-1.5,,\n"}


def test_paths_on_two_windows_drives(monkeypatch):
    monkeypatch.setattr(_files, "os", SimpleNamespace(path=ntpath, sep="\\"))
    data, other, study = map(PureWindowsPath, ["D:/data/a.csv", "C:/lab/b/a.csv", "C:/lab/study"])
    assert _files.relative_name(data, study) == "D:/data/a.csv"
    assert _files.relative_name(other, study) == "../b/a.csv"
    assert list(_files.telling_names([data, other]).values()) == ["D:/data/a.csv", "C:/lab/b/a.csv"]
