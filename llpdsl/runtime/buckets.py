"""The work that waits, by level. Each thread has its own buckets, so filing needs no atomics.

A bucket is a chain of blocks. An entry is a node (a cell that moved, or a rule instance that was woken) and a
hash of the value it moved to, so that entries which a later move overtook are dropped without a flag per cell.
Levels outside the window wait in one far bucket, and are served like a lift: upwards first, then from the bottom.

Where cells are keyed, each thread is home to stripes of them, so that neighbouring cells stay in one core's cache.
Work for a later level that is not at home is filed `AWAY`, and is then given to the next thread.
"""

from __future__ import annotations

from llpdsl.native import helper, rare
from llpdsl.native.primitives import I64, address_of, greater, i32s_in, i64s, i64s_in, lesser, load, real_of, reallocate
from llpdsl.runtime.cells import unranked
from llpdsl.runtime.thread_state import ALONE, MEMORY, SHARED_WORDS, SLABS, fault

WINDOW = 256
FAR, AWAY = WINDOW, WINDOW + 8
BLOCK_WORDS, BLOCK_NEXT, BLOCK_END, BLOCK_HEADER = 64, 0, 1, 2
_SLAB_BLOCKS = 256

# A thread's words. CURRENT has a cache line of its own, because other threads take blocks from it.
FREE, TAKEN, NUMBER = range(SHARED_WORDS, SHARED_WORDS + 3)
SERVED = SHARED_WORDS + 4
"""The head and tail of the thread's own chain in this round, then of the one that it gave away."""
FOLLOW, STREAK, FOLLOWED = range(SHARED_WORDS + 8, SHARED_WORDS + 11)
"""How far into OUT a kernel may follow its own moves; the narrow blocks in a row; the moves followed so far."""
CURRENT = SHARED_WORDS + 16
BATCH = CURRENT + 16
HEADS = BATCH + 2 * BLOCK_WORDS
TAILS = HEADS + 2 * AWAY
THREAD_WORDS = TAILS + 2 * AWAY + 16

# The scheduler's state, which all threads read. An array takes two words.
STATE, DIRTY, WATCHED, WATCHERS, HUBS, RANK, PUSHERS, WOKEN = range(0, 16, 2)
ORDER, KEYED_FROM, KEYED_TO, SHIFT, MOST_SHIFT, SCALE, DEPTH_FIRST, BUDGET, THREADS, STRIPE_SHIFT = range(16, 26)
MOST_THREADS = 26
"""Only the first THREADS of them take part in rounds and hold work."""
UNORDERED, BY_INT, BY_REAL, BY_RANK, BY_LOGARITHM = range(5)
LOGARITHM_BITS = 50
"""A real's stored form rises by 2 ** 52 when it doubles, and a key is a quarter of that form."""
BASE, LEVEL = 32, 33
GATE, OVER = 48, 49
ROUNDS, SPENT, WINDOW_TAKEN = 64, 65, 66
SCHEDULER_WORDS = 80

NARROW = 8
"""So few nodes are served where they arise, because filing them would cost more than the work."""
HIGHEST_KEY = 2**61
_THIN_LEVEL = 2048


@helper
def entry_of(node: int, value: int) -> int:
    return node << 32 | ((value ^ value >> 32) & 0xFFFFFFFF)


@helper
def key_of(shared: I64, node: int, value: int) -> int:
    """Lower keys are served first: those of the cells that are furthest on, or first in dependency order."""
    key = -value
    if shared[ORDER] == BY_RANK:
        key = i32s_in(shared, RANK)[node - shared[KEYED_FROM]]
    elif shared[ORDER] == BY_LOGARITHM:
        key = -(value >> 2)
    elif shared[ORDER] == BY_REAL:
        scaled = -unranked(value) * real_of(shared[SCALE])
        key = int(scaled) if -1e18 < scaled < 1e18 else HIGHEST_KEY if scaled > 0 else -HIGHEST_KEY
    return greater(-HIGHEST_KEY, lesser(key, HIGHEST_KEY))


@helper
def _add_slab(thread: I64) -> bool:
    slab = reallocate(0, 8 * BLOCK_WORDS * (_SLAB_BLOCKS + 1))
    if slab == 0:
        fault(thread, MEMORY, 0, 0, 0)
        return False
    i64s(slab, 1)[0] = thread[SLABS]
    thread[SLABS] = slab
    for k in range(_SLAB_BLOCKS):
        block = (slab | 63) + 1 + 8 * BLOCK_WORDS * k
        i64s(block, 1)[BLOCK_NEXT] = thread[FREE]
        thread[FREE] = block
    return True


@rare
def _file_in_new_block(thread: I64, bucket: int, entry: int) -> None:
    if thread[FREE] == 0 and not _add_slab(thread):
        return
    fresh = thread[FREE]
    if thread[HEADS + bucket] == 0:
        thread[HEADS + bucket] = fresh
    else:
        i64s(thread[TAILS + bucket], 1)[BLOCK_NEXT] = fresh
    thread[TAILS + bucket] = fresh
    block = i64s(fresh, BLOCK_WORDS)
    thread[FREE] = block[BLOCK_NEXT]
    block[BLOCK_NEXT], block[BLOCK_END], block[BLOCK_HEADER] = 0, BLOCK_HEADER + 1, entry


@helper
def file(shared: I64, thread: I64, node: int, value: int) -> None:
    bucket = now = shared[LEVEL] - shared[BASE]
    if shared[KEYED_FROM] <= node < shared[KEYED_TO]:
        bucket = (key_of(shared, node, value) >> shared[SHIFT]) - shared[BASE]
        if bucket >= WINDOW:
            bucket = FAR
        elif thread[ALONE] == 0:
            home = (node << shared[STRIPE_SHIFT] & 0xFFFFFFFF) * shared[THREADS] >> 32
            bucket += AWAY * int((home != thread[NUMBER]) & (bucket > now))
    file_in(thread, FAR if bucket < now else bucket, entry_of(node, value))


@helper
def file_in(thread: I64, bucket: int, entry: int) -> None:
    block = i64s(thread[TAILS + bucket], BLOCK_WORDS)
    if thread[HEADS + bucket] == 0 or block[BLOCK_END] == BLOCK_WORDS:
        _file_in_new_block(thread, bucket, entry)
    else:
        end = block[BLOCK_END]
        block[end], block[BLOCK_END] = entry, end + 1


@helper
def recycle(thread: I64, head: int, tail: int) -> None:
    i64s(tail, 1)[BLOCK_NEXT] = thread[FREE]
    thread[FREE] = head


@helper
def state_of_thread(thread_states: I64, number: int) -> I64:
    return i64s(address_of(thread_states, number * THREAD_WORDS), THREAD_WORDS)


@rare
def move_window(shared: I64, thread_states: I64, taken: int) -> bool:
    """Starts the window at the next level that has work, and files the far entries again. False if none are left.

    Levels widen where the last window was too thin to share out, or much thinner than the far bucket.
    """
    state = i64s_in(shared, STATE)
    lowest = ahead = HIGHEST_KEY
    waiting = 0
    for filing in range(2):
        for number in range(shared[THREADS]):
            thread = state_of_thread(thread_states, number)
            address = thread[HEADS + FAR]
            thread[HEADS + FAR] = 0 if filing else address
            while address != 0:
                block = i64s(address, BLOCK_WORDS)
                for k in range(BLOCK_HEADER, block[BLOCK_END]):
                    node = block[k] >> 32
                    value = load(state, node) if node < len(state) else 0
                    if entry_of(node, value) != block[k]:
                        continue
                    waiting += 1
                    if filing:
                        file(shared, thread, node, value)
                    elif shared[KEYED_FROM] <= node < shared[KEYED_TO]:
                        key = key_of(shared, node, value)
                        lowest = lesser(lowest, key)
                        ahead = lesser(ahead, key) if key >> shared[SHIFT] >= shared[LEVEL] else ahead
                following = block[BLOCK_NEXT]
                if filing:
                    recycle(thread, address, address)
                address = following
        if not filing:
            thin = taken < _THIN_LEVEL * WINDOW and shared[SHIFT] < shared[MOST_SHIFT]
            if ahead < HIGHEST_KEY and taken > 0 and (thin or 8 * taken < waiting):
                shared[SHIFT] = lesser(shared[SHIFT] + 1, 62)
            shared[BASE] = shared[LEVEL] = (ahead if ahead < HIGHEST_KEY else lowest) >> shared[SHIFT]
    return waiting > 0
