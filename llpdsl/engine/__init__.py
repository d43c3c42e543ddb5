"""The compiled engine: lays data out for a plan's kernels, and drives them to the fixpoint."""

from llpdsl.engine.compiled import Compiled

__all__ = ["Compiled"]
