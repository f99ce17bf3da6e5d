import runpy
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_the_readme_repeats_the_figures_of_the_tables():
    """If this fails, run benchmarks/headline.py."""
    headline = runpy.run_path(str(ROOT / "benchmarks" / "headline.py"))
    assert headline["readme"]() == (ROOT / "README.md").read_text(encoding="utf-8")
