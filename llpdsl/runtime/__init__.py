"""What all generated code shares: checked arithmetic, atomic moves, the scheduler and the built-ins.

Cells are stored so that advancing always raises an int64 (see `cells`), which lets one scheduler and one
atomic instruction serve ints, reals and Booleans, rising or falling.
"""
