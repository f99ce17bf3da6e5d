"""A package that only another one brings may be gone in that one's next release."""

import ast
import re
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]


def names(requirements):
    return {re.match(r"[\w-]+", each)[0].replace("-", "_") for each in requirements}


def imported(file):
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


def test_every_imported_package_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    known = {*sys.stdlib_module_names, *names(project["dependencies"]), "pemfc_framework"}
    web = names(project["optional-dependencies"]["web"])
    undeclared = {
        (file.name, name)
        for file in (ROOT / "pemfc_framework").rglob("*.py")
        for name in set(imported(file)) - known - (web if file.parent.name == "web" else set())
    }
    assert undeclared == set()
