"""Parse the command line, run one command, and turn errors into a line and an exit status."""

import argparse
import atexit
import contextlib
import gc
import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence

from pemfc_framework import __version__
from pemfc_framework.errors import InputError, PemfcError, PemfcWarning
from pemfc_framework.study.workers.launcher import launch

from .executors import RankFinished, is_first_with

COMMANDS = {
    "demo": "fit a bundled, simulated spectrum and write its report",
    "init": "write the study of a folder of data files, or a commented case file with every default",
    "simulate": "compute the spectrum and the steady state of a case",
    "read": "show what is read from a data file, and how",
    "check": "test a spectrum before fitting: Kramers-Kronig and DRT",
    "fit": "fit data files or a study",
    "compare": "fit the same data with alternative closures or couplings",
    "sensitivity": "show which parameters a planned measurement would resolve",
    "report": "redraw the report from stored results",
    "serve": "open a local page to look at spectra, explore the model and fit",
    "closures": "list the available closures, or plot those of one role",
}
_ON_RANKS = ("demo", "fit", "compare", "report")  # the commands whose MPI ranks work together


def build_parser(only: str | None = None) -> argparse.ArgumentParser:
    """The parser, with the arguments of every command or of ``only`` one."""
    parser = argparse.ArgumentParser(
        prog="pemfc", description="Physics-based impedance modelling and fitting for PEM fuel cells."
    )
    parser.add_argument("--version", action="version", version=f"pemfc-framework {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        # Abbreviated flags would break as soon as a later release adds a similar one.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if only in (None, name):
            module = importlib.import_module(f"{__package__}.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if argv is None:  # the process is ours: spare it from searching the imported libraries for garbage
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a legacy console cannot show Ω or λ
            stream.reconfigure(errors="backslashreplace")
    try:
        arguments = _parse(words)
        with warnings.catch_warnings():
            warnings.simplefilter("default", PemfcWarning)
            warnings.showwarning = _show_warning
            return _run(arguments)
    except PemfcError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"error: {place}{error.strerror or error}.", file=sys.stderr)
        bad_path = (
            FileNotFoundError | FileExistsError | IsADirectoryError | NotADirectoryError | PermissionError
        )
        return 2 if isinstance(error, bad_path) else 1
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    except Exception as error:
        if os.environ.get("PEMFC_TRACEBACK"):
            raise
        print(
            f"error: {type(error).__name__}: {error}\nThis is a fault in pemfc-framework or in a plugin. "
            "Run again with PEMFC_TRACEBACK=1 to see where.",
            file=sys.stderr,
        )
        return 1


def _parse(words: list[str]) -> argparse.Namespace:
    command = words[0] if words else ""
    parser, arguments = build_parser(command), argparse.Namespace(words=words)
    if launch().size == 1:
        return parser.parse_args(words, arguments)
    # Under an MPI launcher, the help comes once, and so does the complaint about one command on many ranks.
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        try:
            return parser.parse_args(words, arguments)
        except SystemExit as stop:
            is_help = not stop.code
    if launch().rank == 0 if is_help else command not in _ON_RANKS or is_first_with(words):
        parser.parse_args(words)
    sys.exit(0)


def _run(arguments: argparse.Namespace) -> int:
    try:
        return int(arguments.run(arguments))
    except RankFinished:
        return 0
    except SystemExit as stop:
        raise PemfcError(f"A plugin ended the command early, with sys.exit({stop.code!r}).") from stop


def _show_warning(message: object, *_: object, **__: object) -> None:
    print(f"warning: {message}", file=sys.stderr)
