"""A network's linear program, solved by SciPy's HiGHS."""

from __future__ import annotations

from typing import Any

import numpy as np

from llpdsl.data.arrays import Array
from llpdsl.errors import RunError
from llpdsl.native.threads import Stop
from llpdsl.stable.gates.circuit import PSI_CONSTANTS, PSI_SIGNS, Circuit


def relax(circuit: Circuit, stop: Stop) -> tuple[Array, int]:
    """The wires at an optimum, and the iterations that it took."""
    from scipy.optimize import linprog
    from scipy.sparse import csc_array

    count = len(circuit.gates)
    rows, columns = np.repeat(np.arange(4 * count), 4), np.tile(circuit.gates, 4).reshape(-1)
    psi = csc_array((np.tile(PSI_SIGNS.reshape(-1), count), (rows, columns)), shape=(4 * count, circuit.wires))
    minus_psi: Any = -psi  # SciPy's stubs leave out sparse arrays here
    found = linprog(circuit.costs(), A_ub=minus_psi, b_ub=np.tile(PSI_CONSTANTS, count), bounds=(0, 1), method="highs")
    stop.check()
    if found.x is None or not found.success:
        raise RunError(f"HiGHS failed on a network's linear program: {found.message}")
    return found.x, found.nit
