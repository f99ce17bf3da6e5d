"""The built-in laws. Any parameter of a cell can be one."""

from .forms import Arrhenius, Linear, Power

__all__ = ["Arrhenius", "Linear", "Power"]
