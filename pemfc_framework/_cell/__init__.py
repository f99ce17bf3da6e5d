"""The cell: it checks that its parts fit, and builds the steady and the small-signal problem from them."""
