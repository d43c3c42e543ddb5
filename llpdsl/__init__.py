"""State a problem as lattice-linear rules, add constraints a line at a time, and solve it in parallel.

model = llpdsl.load("job_scheduling").constrain('start("roof") >= 10')
solution = model.bind(t={"dig": 3, "roof": 1}, pre={"roof": ["dig"]}).solve()
solution["makespan"]
"""

TYPE_CHECKING = False  # nothing is imported here, so that the command is ready for Ctrl-C at once

if TYPE_CHECKING:
    from llpdsl.api import Model, Problem, Solution, compile, load
    from llpdsl.data import Ragged, Source
    from llpdsl.errors import DataError, Error, NotLatticeLinear, ProgramError, RunError, TimeLimit, UsageError
    from llpdsl.explore import (
        Endless,
        NotClosedUnderJoins,
        all_solutions,
        changes,
        explain_refusal,
        greatest,
        lattice,
        minimize,
        try_orders,
        why,
    )
    from llpdsl.values import INF, NONE
else:
    # Imported on first use, so that `llp --help` and shell completion do not wait for NumPy and the parser.
    _HOMES = {"Ragged": "data", "Source": "data", "INF": "values", "NONE": "values"}
    _HOMES |= dict.fromkeys(("Endless", "NotClosedUnderJoins", "all_solutions", "changes", "greatest"), "explore")
    _HOMES |= dict.fromkeys(("explain_refusal", "lattice", "minimize", "try_orders", "why"), "explore")
    _HOMES |= dict.fromkeys(("DataError", "Error", "NotLatticeLinear", "ProgramError", "RunError"), "errors")
    _HOMES |= dict.fromkeys(("TimeLimit", "UsageError"), "errors")

    def __getattr__(name: str) -> object:
        from importlib import import_module

        if name == "errors":
            return import_module("llpdsl.errors")
        if name not in __all__:
            raise AttributeError(f"module 'llpdsl' has no attribute {name!r}")
        return getattr(import_module(f"llpdsl.{_HOMES.get(name, 'api')}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "INF",
    "NONE",
    "DataError",
    "Endless",
    "Error",
    "Model",
    "NotClosedUnderJoins",
    "NotLatticeLinear",
    "Problem",
    "ProgramError",
    "Ragged",
    "RunError",
    "Solution",
    "Source",
    "TimeLimit",
    "UsageError",
    "all_solutions",
    "changes",
    "compile",
    "explain_refusal",
    "greatest",
    "lattice",
    "load",
    "minimize",
    "try_orders",
    "why",
]
