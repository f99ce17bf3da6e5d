"""Run the code of one Markdown page in the current folder, as a reader would: python page_runner.py PAGE.

- A block whose first line is a comment with a file name is saved under that name, for the page to use.
- Any other ``python`` block is run, in one namespace for the page.
- Any other ``toml`` block is loaded as a case, if ``--cases`` is given.
- The ``$`` lines of ``console`` blocks are run, if ``--commands`` is given.
"""

import re
import shlex
import sys
import tomllib
import types
from pathlib import Path

import pemfc_framework as pf
from pemfc_framework._cli.main import main

FENCE = re.compile(r"^```(python|toml|console)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"# ([\w/.-]+\.(?:py|toml))\n")


def run_page(page, flags):
    text = page.read_text(encoding="utf-8")
    reader = sys.modules["__main__"] = types.ModuleType("__main__")  # as in a notebook
    sys.path.insert(0, str(Path.cwd()))
    for block in FENCE.finditer(text):
        language, code = block.groups()
        if named := FILE_NAME.match(code):
            Path(named[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(named[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            padding = "\n" * text.count("\n", 0, block.start(2))  # so that a traceback has the page's lines
            exec(compile(padding + code, str(page), "exec"), vars(reader))
        elif language == "toml" and "--cases" in flags:
            Path("block.toml").write_text(code, encoding="utf-8")
            pf.load_case("block.toml")
        elif language == "console" and "--commands" in flags:
            for line in re.findall(r"^\$ (.*)", code.replace("\\\n", ""), re.MULTILINE):
                run_command(*shlex.split(line, comments=True))


def run_command(program, *words):
    if program == "pemfc":
        one_core = ["--jobs", "1"] if words[0] in ("fit", "compare", "demo", "report") else []
        assert main([*words, *one_core]) == 0, words
    elif program == "pip":
        pretend_to_install(Path(words[-1]))
    elif program == "pytest":
        import pytest

        assert pytest.main(["-p", "no:cacheprovider", *words]) == 0
    else:
        raise AssertionError(f"The tests cannot run {program}.")


def pretend_to_install(folder):
    """What an editable install leaves behind. A real one needs the network for its build backend."""
    project = tomllib.loads((folder / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    record = folder / "src" / f"{project['name'].replace('-', '_')}-{project['version']}.dist-info"
    record.mkdir()
    (record / "METADATA").write_text(f"Name: {project['name']}\nVersion: {project['version']}\n")
    lines = []
    for group, entries in project["entry-points"].items():
        lines += [f"[{group}]", *(f"{name} = {module}" for name, module in entries.items())]
    (record / "entry_points.txt").write_text("\n".join(lines))
    sys.path.insert(0, str(record.parent.resolve()))


if __name__ == "__main__":
    run_page(Path(sys.argv[1]), sys.argv[2:])
