"""Fit the simulated and the measured spectra, and regenerate what docs/validation.md includes."""

import argparse
import shutil
import sys

from validating import (
    ageing,
    curves,
    data,
    diffusivity,
    known_cells,
    known_truth,
    measured,
    recipes,
    reference,
    stoichiometry,
)
from validating.page import FOLDER

SECTIONS = {
    module.__name__.rpartition(".")[2]: module
    for module in (reference, known_truth, known_cells, ageing, measured, diffusivity, curves, stoichiometry)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=SECTIONS, help="only these sections")
    parser.add_argument("--afresh", action="store_true", help="discard the fits stored by earlier runs")
    arguments = parser.parse_args()
    if set(arguments.only) != {"reference"} and not data.FOLDER.is_dir():
        parser.error(
            f"the third-party data are not in {data.FOLDER}: set PEMFC_SHARED, or use --only reference"
        )
    if arguments.afresh and recipes.CACHE.exists():
        shutil.rmtree(recipes.CACHE)
    FOLDER.mkdir(exist_ok=True)
    for name in arguments.only:
        print(f"== {name}", file=sys.stderr)
        text = SECTIONS[name].run()
        heading = "<!-- Written by benchmarks/validation.py. Do not edit. -->"
        (FOLDER / f"{name}.md").write_text(f"{heading}\n\n{text}\n", encoding="utf-8")


if __name__ == "__main__":
    main()
