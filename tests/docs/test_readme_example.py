"""The README's way from a folder to the first screen, with its own six lines of conditions."""

import re
import runpy
import tomllib
from pathlib import Path

import pytest

import pemfc_framework as pf

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
def test_two_commands_and_six_lines_find_the_simulated_cell(pemfc, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "examples" / "make_cell_folder.py"))
    assert pemfc("init", "simulated_cell")[0] == 0
    block = re.search(r"```toml\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)[1]
    assert sum(map(len, tomllib.loads(block).values())) == 6
    study = Path("simulated_cell/study.toml")
    text = study.read_text("utf-8")
    for key, value in re.findall(r"(\w+) = (.*)", block):
        text = text.replace(f'{key} = "<fill in>"', f"{key} = {value}")
    study.write_text(text, "utf-8")
    status, out, _ = pemfc("fit", study, "--out", "results", "--no-report", "--jobs", "1")
    assert status == 0
    for words in ("The Tafel slope is", "Voltammetry gives 42", "kinetic", "pores", "That should narrow"):
        assert words in " ".join(out.partition("#")[0].split())
    for fit in pf.load_results("results"):
        for path, truth in (("ccl.tafel_slope", 75), ("ccl.area_capacitance", 30)):
            low, high = fit.quantities[path].interval
            assert fit.quantities[path].determined and abs(fit.quantities[path].value - truth) < high - low
