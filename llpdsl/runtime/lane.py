"""A lane is one thread's private words: its mode, its counts, its first fault and two growing vectors."""

from __future__ import annotations

from llpdsl.native import helper, rare, routine
from llpdsl.native.primitives import I64, i64s, i64s_in, load, reallocate, release
from llpdsl.values import NONE

# The first fault: its kind, the kernel and item at work, the place in the program, and two values.
FAULT, FAULT_KERNEL, FAULT_ITEM, FAULT_SITE, FAULT_VALUE, FAULT_DETAIL = range(6)
OVERFLOW, UNDEFINED, ZERO, EXPONENT, OUTSIDE, PAST, VIOLATED, NO_START, MEMORY = range(1, 10)
KERNEL, ITEM, STOP = range(6, 9)
# Modes: no other thread writes cells; results are kept; faults are passed over; a cell takes one step only.
ALONE, TRACK, QUIET, LOCKSTEP = range(9, 13)
MOVES, ENTRIES, READS, NODE, NODE_STEP = range(13, 18)
# A forbidden cell that its advance did not move.
UNMOVED_KERNEL, UNMOVED_SITE, UNMOVED_CELL = range(18, 21)
# Each vector is an address, a length and a capacity.
OUT, SCRATCH = 21, 24
SLABS = 27
"""The scheduler's chain of allocations; its other words follow."""
MISFITS, MOST_KEY = 28, 29
SHARED_WORDS = 32


@rare
def fault(lane: I64, kind: int, site: int, value: int, detail: int) -> int:
    """Records a fault and gives `none`, which everything downstream takes safely until the kernel ends."""
    if lane[FAULT] == 0 and (lane[QUIET] == 0 or kind == MEMORY):
        lane[FAULT] = kind
        lane[FAULT_KERNEL] = lane[KERNEL]
        lane[FAULT_ITEM] = lane[ITEM]
        lane[FAULT_SITE] = site
        lane[FAULT_VALUE] = value
        lane[FAULT_DETAIL] = detail
    return NONE


@helper
def halted(lane: I64) -> bool:
    return (lane[FAULT] | load(i64s(lane[STOP], 1), 0)) != 0


@rare
def _grow(lane: I64, vector: int) -> bool:
    capacity = 2 * lane[vector + 2] + 1024
    address = reallocate(lane[vector], 8 * capacity)
    if address == 0:
        fault(lane, MEMORY, 0, 0, 0)
        return False
    lane[vector] = address
    lane[vector + 2] = capacity
    return True


@helper
def append(lane: I64, vector: int, first: int, second: int) -> None:
    size = lane[vector + 1]
    if size < lane[vector + 2] or _grow(lane, vector):
        words = i64s(lane[vector], size + 2)
        words[size] = first
        words[size + 1] = second
        lane[vector + 1] = size + 2


@helper
def scratch_at(lane: I64, pair: int) -> int:
    return i64s_in(lane, SCRATCH)[2 * pair + 1]


@routine
def free_memory(lane: I64) -> None:
    release(lane[OUT])
    release(lane[SCRATCH])
    while lane[SLABS] != 0:
        slab = lane[SLABS]
        lane[SLABS] = i64s(slab, 1)[0]
        release(slab)
