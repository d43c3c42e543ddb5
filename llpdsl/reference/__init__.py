"""Figure 1 of Garg's paper in plain Python. It defines what a program means, and is slow on purpose."""

from llpdsl.reference.interpreter import Interpreter

__all__ = ["Interpreter"]
