"""Print the path of the newest Python on this machine that can make an environment. It may be this one."""

import os
import re
import subprocess
import sys
from pathlib import Path

# Compiled dependencies have no wheels for a prerelease, a build without the GIL or another implementation.
PROBE = """
import ensurepip, sys, sysconfig, venv
assert sys.implementation.name == "cpython" and sys.version_info.releaselevel == "final"
assert not sysconfig.get_config_var("Py_GIL_DISABLED")
print(*sys.version_info[:3])
"""


def candidates() -> list[Path]:
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    folders = [*map(Path, os.get_exec_path()), *pyenv.glob("versions/*/bin")]
    files = (file for folder in folders for file in folder.glob("python3*"))
    return [Path(sys.executable), *(file for file in files if re.fullmatch(r"python3(\.\d+)?", file.name))]


def version(python: Path) -> tuple[int, ...]:
    """Empty if it does not serve, as with a shim of pyenv whose version is not selected."""
    try:
        answer = subprocess.run([python, "-c", PROBE], capture_output=True, check=True, timeout=60)
        return tuple(map(int, answer.stdout.split()))
    except (OSError, ValueError, subprocess.SubprocessError):
        return ()


print(max(candidates(), key=version))
