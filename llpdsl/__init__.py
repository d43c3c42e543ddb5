"""State a problem as lattice-linear rules, add constraints a line at a time, and solve it in parallel.

model = llpdsl.load("job_scheduling").constrain('start("roof") >= 10')
solution = model.bind(t={"dig": 3, "roof": 1}, pre={"roof": ["dig"]}).solve()
solution["makespan"]
"""

from llpdsl.api import Model, Problem, Solution, compile, load
from llpdsl.data import Ragged, Source
from llpdsl.errors import DataError, Error, NotLatticeLinear, ProgramError, RunError, TimeLimit, UsageError
from llpdsl.values import INF, NONE

__all__ = [
    "INF",
    "NONE",
    "DataError",
    "Error",
    "Model",
    "NotLatticeLinear",
    "Problem",
    "ProgramError",
    "Ragged",
    "RunError",
    "Solution",
    "Source",
    "TimeLimit",
    "UsageError",
    "compile",
    "load",
]
