"""Units: pint at the boundary, plain SI numbers inside."""
