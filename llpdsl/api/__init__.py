"""A model is checked text, a problem is a model with data, and a solution is what solving one gives."""

import os

from llpdsl.api.forking import renew_locks
from llpdsl.api.model import Model, bundled_models, compile, load
from llpdsl.api.problem import Problem
from llpdsl.api.solution import Solution

__all__ = ["Model", "Problem", "Solution", "bundled_models", "compile", "load"]

os.register_at_fork(after_in_child=renew_locks)
