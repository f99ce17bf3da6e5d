"""The abstractions: closures, layers and couplers, their fields, and the operating point."""
