"""How the language's special values are stored in arrays."""

INF = 2**63 - 1
"""The infinity of int arrays; `-INF` is minus infinity."""

NONE = -(2**63)
"""`none` in arrays of ints, Booleans and members. In arrays of reals it is NaN."""

SLACK = 2.0**-44
"""A real move smaller than this, times the largest operand, may be rounding alone."""

MOST_ITEMS = 2**31 - 2
"""Members, cells and list positions are numbered in 32 bits."""
