"""Print the CPU time of the benchmark's work beside that of another commit: against.py COMMIT [ROUNDS]."""

import io
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from processes import ROOT, Tree, duration, in_turns


def main(scratch, commit, rounds=3):
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    if archive.returncode:
        sys.exit(f"This needs a git clone that holds the commit {commit}.")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(scratch / "other", filter="data")
    trees = Tree(ROOT, scratch), Tree(scratch / "other", scratch)
    now, other = in_turns([tree.timings for tree in trees], int(rounds))
    for work, time in now.items():
        print(f"{work:10} {duration(time):>9} {duration(other[work]):>9} {other[work] / time:5.1f} ×")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder), *sys.argv[1:])
