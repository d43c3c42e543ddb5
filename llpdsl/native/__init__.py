"""From annotated Python functions to cached machine code, and the threads that run it.

numba and LLVM's optimiser are imported only when something has to be compiled. A run that finds its code
in the cache loads it with llvmlite alone.
"""

from llpdsl.native.routine import Routine, helper, rare, routine

__all__ = ["Routine", "helper", "rare", "routine"]
