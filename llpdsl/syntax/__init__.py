"""Text to a tree of frozen dataclasses. Each node's span leads back to the text."""

from llpdsl.syntax.constraints import parse_constraints
from llpdsl.syntax.parser import parse_expression, parse_program

__all__ = ["parse_constraints", "parse_expression", "parse_program"]
