"""The built-in layers and couplers. Importing the package registers them."""

from . import ccl, channel, faces, gdl, membrane, water_coupling

__all__ = ["ccl", "channel", "faces", "gdl", "membrane", "water_coupling"]
