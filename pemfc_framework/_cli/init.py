"""``pemfc init``: write a case file to start from, or the study of a folder."""

import argparse
import collections
import shlex
import sys
from pathlib import Path

from pemfc_framework._files import write_text
from pemfc_framework.errors import InputError

_DEFAULT_FILE, _STUDY = "case.toml", "study.toml"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="?",
        metavar="FILE or FOLDER",
        help=f"the file to write, or - for stdout (default: {_DEFAULT_FILE}, or stdout if redirected); "
        f"or a folder of data files, which gets a {_STUDY}",
    )
    parser.add_argument("--force", "--overwrite", action="store_true", help="overwrite the file if it exists")


def run(arguments: argparse.Namespace) -> int:
    from pemfc_framework.cell.case.template import template

    name = arguments.file or (_DEFAULT_FILE if sys.stdout.isatty() else "-")
    text = template()
    if name == "-":
        print(text, end="")
        return 0
    path = Path(name)
    if path.is_dir():
        return _write_study(path, arguments.force)
    _keep(path, arguments.force, "Choose another name")
    if path.exists() and not path.is_file():  # such as /dev/stdout
        path.write_text(text, encoding="utf-8")
    else:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_text(path.resolve(), text)
    print(f"Wrote {path}. Edit it, then run: pemfc simulate {path} --out DIR", file=sys.stderr)
    return 0


def _write_study(folder: Path, force: bool) -> int:
    from pemfc_framework.study.inputs.outline import outline
    from pemfc_framework.study.inputs.survey import survey

    _keep(path := folder / _STUDY, force, "Rename it")
    found = survey(folder)
    text, gaps = outline(found)
    write_text(path, text)
    kinds = collections.Counter(file.kind for file in found.files for _ in file.content)
    listed = ", ".join(f"{n} {kind}{'s' * (n > 1)}" for kind, n in kinds.items()).replace("trums", "tra")
    step = f"Fill its {gaps} gap{'s' * (gaps > 1)}" if gaps else "Check it"
    command = shlex.join(["pemfc", "fit", str(path), "--out", str(folder / "study-results")])
    print(*found.remarks, f"Wrote {path}, with {listed}.", sep="\n", file=sys.stderr)
    print(f"{step}, then run: {command}", file=sys.stderr)
    return 0


def _keep(path: Path, force: bool, remedy: str) -> None:
    if path.exists() and not force:
        raise InputError(f"{path} exists already. {remedy}, or overwrite it with --force.")
