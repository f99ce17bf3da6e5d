"""Before measuring: how much is lost if the sweep stops at 10 Hz?"""

import numpy as np

import pemfc_framework as pf

cell, operation = pf.standard_cell(), pf.Operation(current_density="0.6 A/cm^2")

for lowest in (0.1, 10):
    planned = pf.sensitivity(cell, operation, np.geomspace(1e4, lowest, 51), noise="0.5 %")
    print(f"Simulated sweep down to {lowest} Hz:")
    for path, estimate in planned.parameters.items():
        print(f"  {path}: {estimate}")
