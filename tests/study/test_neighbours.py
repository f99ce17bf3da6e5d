import numpy as np
import pytest

import pemfc_framework as pf

HERTZ = np.geomspace(1e4, 0.1, 21)
PATH = "ccl.conductivity.place"


@pytest.fixture
def study():
    @pf.define
    class Hidden(pf.ProtonConductivity):
        """Only a narrow well at place = 8 gives the full conductivity. A wide one at 2 gives half."""

        full = pf.parameter("0.02 S/cm")
        place = pf.parameter(2.0, bounds=(1, 10))

        def evaluate(self, saturation):
            wide, narrow = (
                np.exp(-(np.log(self.place / 2) ** 2)),
                np.exp(-((np.log(self.place / 8) / 0.02) ** 2)),
            )
            return self.full * (0.1 + 0.4 * wide + narrow)

    def entry(current, **own):
        case = pf.Case().replace(
            {"ccl.conductivity": Hidden(place=7.95), "operation.current_density": current}
        )
        return {
            "spectrum": case.cell.impedance(case.operation, HERTZ),
            "operation.current_density": current,
            **own,
        }

    entries = [entry("0.5 A/cm^2"), entry("0.55 A/cm^2", **{f"fit.start.{PATH}": 7.9})]
    return pf.Study(
        entries, pf.standard_cell().replace({"ccl.conductivity": Hidden()}), free=[PATH], starts=2
    )


def test_a_missed_minimum_comes_from_a_neighbour_and_is_stored(study, tmp_path, monkeypatch):
    alone = pf.fit_study(pf.Study(study._entries[:1], study.case, free=[PATH], starts=2), jobs=1)
    assert alone[0].rms > 0.02
    results = pf.fit_study(study, out=tmp_path, jobs=1, report=False)
    assert results[0].rms < 1e-3
    assert "similar spectrum" in results[0].notices[-1]

    monkeypatch.setattr("pemfc_framework.fitting.problem.model.Model.evaluate", None)
    assert pf.fit_study(study, out=tmp_path, jobs=1, report=False)[0].parameters == results[0].parameters
