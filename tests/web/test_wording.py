"""The page names its own controls, and no flag of the command line."""

import ast
import re
from pathlib import Path

import pytest
from markupsafe import escape

import pemfc_framework as pf
from pemfc_framework.web.wording import for_the_page

FLAG = re.compile(r"(?<![\w-])--[a-z]")


def test_no_message_that_can_reach_the_page_keeps_a_flag():
    root = Path(pf.__file__).parent
    files = [
        f
        for f in root.rglob("*.py")
        if not {"_cli", "web", "comparison", "workers"} & set(f.relative_to(root).parts)
    ]
    nodes = (node for file in files for node in ast.walk(ast.parse(file.read_bytes())))
    texts = [node.value for node in nodes if isinstance(node, ast.Constant) and FLAG.search(str(node.value))]
    assert len(texts) > 20
    assert [text for text in texts if FLAG.search(for_the_page(text)) and "pemfc --help" not in text] == []


@pytest.mark.parametrize("form", [str, lambda text: str(escape(text))])
def test_the_remedy_is_the_control(form):
    needed = form('the area is needed: set cell.area, as in --set cell.area="25 cm^2".')
    assert for_the_page(needed) == "the area is needed: type it under Area on the Data tab."
    assert for_the_page("If not, give --sign plain.") == "If not, give “Read with sign” plain."
    assert for_the_page(own := "run--set --wet rgb(var(--tone))") == own
