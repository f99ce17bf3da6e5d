"""Write a transient into a folder."""

from pathlib import Path

from pemfc_framework._files import write_columns, writing_into
from pemfc_framework.cell.case.case import Case
from pemfc_framework.cell.transient import Transient

from .columns import with_units


def write_transient(transient: Transient, case: Case, folder: Path, *, plots: bool, overwrite: bool) -> None:
    """It replaces an earlier simulation there, and no other file."""
    columns = {
        "time": transient.time,
        "current_density": transient.current_density,
        "voltage_loss": transient.voltage_loss,
    }
    if case.operation.open_circuit_voltage is not None:
        columns["voltage"] = case.operation.open_circuit_voltage - transient.voltage_loss
    columns |= {**transient.inputs, **transient.quantities}
    with writing_into(folder, "simulate", overwrite=overwrite, prune=True) as drafts:
        case.save(drafts / "resolved_case.toml")
        write_columns(drafts / "transient.csv", with_units(columns))
        if plots:
            from .figures import save_transient  # matplotlib takes longer to import than the model to solve

            save_transient(transient, drafts)
