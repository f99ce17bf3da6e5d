"""``pemfc serve``: a local page on which to look at spectra, move the model over them, and fit."""

import argparse
import contextlib
import errno
import importlib.util
import os
import signal
import sys
import tempfile
import threading
import webbrowser
from collections.abc import Iterator
from pathlib import Path

from pemfc_framework.errors import InputError

from . import options

_PORT = 5026


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source",
        nargs="?",
        type=Path,
        default=Path(),
        metavar="STUDY or FOLDER",
        help="a study file, stored results, or a folder of data files (default: this folder)",
    )
    parser.add_argument("--port", type=int, metavar="N", help=f"default: {_PORT}, or else any that is free")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    options.add_plugin_option(parser)


def run(arguments: argparse.Namespace) -> int:
    if not all(map(importlib.util.find_spec, ("panel", "pandas"))):
        raise InputError(
            "the page needs the extra 'web'. Install it with pip install 'pemfc-framework[web]', "
            "or in a clone with pip install '.[web]'."
        )
    if not 0 <= (arguments.port or 0) <= 65535:
        raise InputError(f"--port must be from 0 to 65535, not {arguments.port}.")
    from pemfc_framework._numerics.kernels.loading import kernels
    from pemfc_framework.web.server import Server
    from pemfc_framework.web.workspace import Workspace

    options.load_plugins(arguments)
    work = Workspace(arguments.source, [f"--plugin={Path(file).resolve()}" for file in arguments.plugin])
    try:
        server = Server(work, _PORT if arguments.port is None else arguments.port)
    except OSError as error:
        if arguments.port is not None or error.errno != errno.EADDRINUSE:
            raise InputError(
                f"--port {arguments.port}: {os.strerror(error.errno or 0)}. Choose another."
            ) from None
        server = Server(work, 0)
    with contextlib.ExitStack() as cleanup, contextlib.suppress(KeyboardInterrupt):
        cleanup.callback(work.close)
        for name in {"SIGTERM", "SIGHUP", "SIGINT"} & set(dir(signal)):  # so that no fit is left running
            if name != "SIGHUP" or signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as nohup leaves it
                signal.signal(getattr(signal, name), lambda *_: server.stop())
        print(server.address, flush=True)
        print(f"The page writes into {work.folder}. Stop it with Ctrl-C.", file=sys.stderr)
        if not arguments.no_browser:
            with contextlib.suppress(OSError):  # the printed address serves too
                link = cleanup.enter_context(_link_to(server.address, work.folder))
                threading.Thread(target=webbrowser.open, args=[link.as_uri()], daemon=True).start()
        kernels()  # a first start compiles the solver, which would freeze the page in mid-use
        server.run()
    return 0


@contextlib.contextmanager
def _link_to(address: str, folder: Path) -> Iterator[Path]:
    """A private page that leads there, since every account can read the browser's command line.

    It goes into the user's folder if it can, since a sandboxed browser has a /tmp of its own.
    """
    place = folder if os.access(folder, os.W_OK) else None
    handle, name = tempfile.mkstemp(".html", "pemfc-open-", place)
    try:
        with os.fdopen(handle, "w") as file:
            file.write(f'<meta http-equiv="refresh" content="0; url={address}"><a href="{address}">Open</a>')
        yield Path(name)
    finally:
        Path(name).unlink(missing_ok=True)
