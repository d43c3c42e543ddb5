"""A checked program together with its data: what both engines start from, and how both report."""

from llpdsl.instance.engine import Engine, Settings, Solved
from llpdsl.instance.grid import Grid
from llpdsl.instance.instance import Instance, facts_of
from llpdsl.instance.reports import Infeasible

__all__ = ["Engine", "Grid", "Infeasible", "Instance", "Settings", "Solved", "facts_of"]
