"""``pemfc fit`` in a process of its own: it can be stopped, and its crash leaves the page standing."""

import contextlib
import os
import re
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path


class Run:
    def __init__(self, study: Path, out: Path, log: Path, flags: Sequence[str]) -> None:
        self.out, self._log = out, log
        self._earlier = self._stamp()
        # With -P, no file in the working folder can pass for a module.
        command = [sys.executable, "-P", "-m", "pemfc_framework", "fit", str(study), "--out", str(out)]
        with log.open("wb") as file:
            self._process = subprocess.Popen(
                [*command, *flags],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=file,
                env=os.environ | {"PYTHONIOENCODING": "utf-8"},
                start_new_session=True,
            )

    @property
    def is_over(self) -> bool:
        return self._process.poll() is not None

    @property
    def has_results(self) -> bool:
        return self._stamp() != self._earlier

    @property
    def progress(self) -> str:
        return ["Starting the fit.", *self._lines()][-1]

    @property
    def error(self) -> str:
        """Of a run that is over."""
        found = re.search(r"^error: (.*)", "\n".join(self._lines()), re.MULTILINE | re.DOTALL)
        crash = f"The fit crashed, with exit status {self._process.returncode}."
        return found[1] if found else "" if self.has_results else crash

    def stop(self) -> None:
        """With its workers. Its files are written whole or not at all."""
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(self._process.pid)], capture_output=True)
        else:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()

    def _lines(self) -> list[str]:
        return self._log.read_text("utf-8", "replace").splitlines()

    def _stamp(self) -> int | None:
        results = self.out / "results.json"
        return results.stat().st_mtime_ns if results.exists() else None
