"""Before Python 3.12 each `cached_property` has a lock, which a forked child may inherit from a thread that is gone."""

from __future__ import annotations

import sys
import threading
from functools import cached_property


def renew_locks() -> None:
    modules = [module for name, module in sys.modules.items() if name.startswith("llpdsl.") and module]
    classes = {value for module in modules for value in vars(module).values() if isinstance(value, type)}
    for owner in classes:
        for member in vars(owner).values():
            if isinstance(member, cached_property) and "lock" in vars(member):
                vars(member)["lock"] = threading.RLock()
