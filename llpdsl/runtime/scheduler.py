"""Serves the buckets on any number of threads, without a lock.

Thread 0 leads: it lays out a round, opens the gate, works, and closes it. The others join a round if they find
the gate open, so the leader never waits for a thread to arrive, only for those inside to finish their block.

Each thread that takes part adds to the leader's work between rounds, and to the traffic on the gate. So more are
called in only when a round has enough blocks for them; until then they sleep.
"""

from __future__ import annotations

from llpdsl.native import helper, rare, routine
from llpdsl.native.primitives import (
    I32,
    I64,
    acquire,
    address_of,
    compare_exchange,
    exchange,
    fetch_add,
    greater,
    i32s,
    i32s_in,
    i64s,
    i64s_in,
    invoke,
    lesser,
    load,
    prefetch,
    store,
    u8s_in,
)
from llpdsl.runtime.buckets import (
    AWAY,
    BASE,
    BATCH,
    BLOCK_END,
    BLOCK_HEADER,
    BLOCK_NEXT,
    BLOCK_WORDS,
    BUDGET,
    CURRENT,
    DEPTH_FIRST,
    DIRTY,
    FAR,
    FOLLOW,
    FOLLOWED,
    GATE,
    HEADS,
    HUBS,
    LEVEL,
    MOST_THREADS,
    NARROW,
    ORDER,
    OVER,
    PUSHERS,
    ROUNDS,
    SERVED,
    SPENT,
    STATE,
    STREAK,
    TAILS,
    TAKEN,
    THREADS,
    UNORDERED,
    WATCHED,
    WATCHERS,
    WINDOW,
    WINDOW_TAKEN,
    WOKEN,
    entry_of,
    file,
    file_in,
    move_window,
    recycle,
    state_of_thread,
)
from llpdsl.runtime.thread_state import ALONE, FAULT, OUT, append, halted
from llpdsl.runtime.waiting import back_off

PAUSED, SETTLED = 1, 2
_OPEN, _EPOCH = 1 << 20, 1 << 21
_OWN_REFILLS, _DEEPEST = 32, 1 << 14
_LONG_STREAK, _FOLLOWED_AT_ONCE, _DETOURS = 32, 2048, 4
_BLOCKS_A_THREAD = 8
_ROUND_COST = 4
"""What a round costs beside its entries, so that a small cycle uses up the budget as fast as a large one."""


@helper
def _wake(shared: I64, thread: I64, instance: int) -> None:
    """Adds the instance, unless it waits already. A hub waits until the other work is done."""
    dirty, hubs, node = u8s_in(shared, DIRTY), u8s_in(shared, HUBS), len(i64s_in(shared, STATE)) + instance
    if acquire(dirty, instance) == 0:
        if thread[ALONE] != 0:
            store(dirty, instance, 1)
        elif exchange(dirty, instance, 1) != 0:
            return
        if len(hubs) > 0 and hubs[instance >> 3] >> (instance & 7) & 1 != 0:
            file_in(thread, FAR, entry_of(node, 0))
        else:
            append(thread, OUT, node, 0)


@helper
def _wake_readers(shared: I64, thread: I64, first: int) -> None:
    """Adds the instances that read the cells in OUT from `first` on.

    A table is its first cell, its number of cells, its first instance, and the offsets and the instances by cell.
    Without offsets, each cell wakes the instance of its own number.
    """
    watched, tables, last = u8s_in(shared, WATCHED), i64s_in(shared, WATCHERS), thread[OUT + 1]
    for table in range(0, len(tables), 7):
        offsets, readers = i64s_in(tables, table + 3), i32s_in(tables, table + 5)
        for k in range(first, last, 2):
            prefetch(offsets, i64s_in(thread, OUT)[k] - tables[table])
        for k in range(first, last, 2):
            cell = i64s_in(thread, OUT)[k]
            row = cell - tables[table]
            if 0 <= row < tables[table + 1] and watched[cell >> 3] >> (cell & 7) & 1:
                if len(offsets) == 0:
                    _wake(shared, thread, tables[table + 2] + row)
                else:
                    for place in range(offsets[row], offsets[row + 1]):
                        _wake(shared, thread, tables[table + 2] + readers[place])


@helper
def _file_all(shared: I64, thread: I64) -> None:
    out = i64s_in(thread, OUT)
    first_filed = 0 if len(i64s_in(shared, PUSHERS)) > 0 else len(i64s_in(shared, STATE))
    for k in range(0, len(out), 2):
        if out[k] >= first_filed:
            file(shared, thread, out[k], out[k + 1])
    thread[OUT + 1] = 0


@helper
def _react(shared: I64, thread: I64, entries: I64) -> None:
    """Hands the cells among `entries` to the kernels that hear of their vars, and each instance to its own kernel."""
    state = i64s_in(shared, STATE)
    batch = i32s(address_of(thread, BATCH), 3 * BLOCK_WORDS)
    cells, instances, mark, lowest, highest = 0, BLOCK_WORDS, thread[OUT + 1], len(state), -1
    for k in range(len(entries)):
        prefetch(state, entries[k] >> 32)
    for k in range(len(entries)):
        node = entries[k] >> 32
        if node < len(state):
            batch[cells], lowest, highest = node, lesser(lowest, node), greater(highest, node)
            cells += int(entry_of(node, load(state, node)) == entries[k])
        else:
            if node - len(state) < len(u8s_in(shared, DIRTY)):  # a displaced holder has no flag
                exchange(u8s_in(shared, DIRTY), node - len(state), 0)  # before it reads, so that no move is missed
            batch[instances] = node - len(state)
            instances += 1
    thread[TAKEN] += cells + instances - BLOCK_WORDS
    pushers = i64s_in(shared, PUSHERS)
    for k in range(0, len(pushers) if cells > 0 else 0, 5):
        if pushers[k + 3] <= highest and lowest < pushers[k + 4]:
            invoke(pushers[k], i64s_in(pushers, k + 1), thread, batch, 0, cells)
    woken = i64s_in(shared, WOKEN)
    for k in range(0, len(woken) if instances > BLOCK_WORDS else 0, 5):
        last = 2 * BLOCK_WORDS
        for turn in range(BLOCK_WORDS, instances):
            batch[last] = batch[turn] - woken[k + 3]
            last += int(woken[k + 3] <= batch[turn] < woken[k + 4])
        if last > 2 * BLOCK_WORDS:
            invoke(woken[k], i64s_in(woken, k + 1), thread, batch, 2 * BLOCK_WORDS, last)
    _wake_readers(shared, thread, mark)


@helper
def _may_follow(shared: I64, thread: I64, entries: int) -> bool:
    """Whether the work has been narrow for long. Following ignores the levels, so with levels its total is bounded."""
    is_narrow = entries <= NARROW and thread[ALONE] != 0 and shared[DEPTH_FIRST] == 0
    thread[STREAK] = thread[STREAK] + 1 if is_narrow else 0
    has_credit = shared[ORDER] == UNORDERED or thread[FOLLOWED] < _DETOURS * len(i64s_in(shared, STATE))
    return thread[STREAK] > _LONG_STREAK and has_credit


@helper
def _serve(shared: I64, thread: I64, address: int) -> None:
    """One block. Then the last DEPTH_FIRST nodes that it woke, and so on; unbounded, that takes exponential time.

    Where the work is narrow, all that it woke come next, for as long as they are few.
    """
    entries = i64s(address + 8 * BLOCK_HEADER, i64s(address, BLOCK_WORDS)[BLOCK_END] - BLOCK_HEADER)
    follows, before = _may_follow(shared, thread, len(entries)), thread[TAKEN]
    thread[FOLLOW] = 2 * _FOLLOWED_AT_ONCE if follows else 0
    width = 2 * NARROW if follows else shared[DEPTH_FIRST]
    depth = _DEEPEST if width > 0 else 0
    while True:
        _react(shared, thread, entries)
        out = i64s_in(thread, OUT)
        is_over = follows and (len(out) > 2 * width or thread[TAKEN] - before >= _FOLLOWED_AT_ONCE)
        if depth == 0 or len(out) == 0 or is_over:
            break
        depth -= 1
        entries = i64s(address + 8 * BLOCK_HEADER, lesser(len(out) // 2, width))
        kept = thread[OUT + 1] = len(out) - 2 * len(entries)
        for k in range(len(entries)):
            entries[k] = entry_of(out[kept + 2 * k], out[kept + 2 * k + 1])
    if follows:
        thread[FOLLOWED] += thread[TAKEN] - before
        thread[STREAK] *= int(thread[TAKEN] - before >= _LONG_STREAK)
    thread[TAKEN] += _ROUND_COST
    _file_all(shared, thread)


@helper
def _take(thread: I64) -> int:
    """A block of the thread's share of the round, or 0. None is reused within a round, so the swap is safe."""
    while True:
        address = load(thread, CURRENT)
        if address == 0 or compare_exchange(thread, CURRENT, address, i64s(address, 1)[BLOCK_NEXT]) == address:
            return address


@helper
def _work(shared: I64, thread_states: I64, me: int) -> None:
    """Own blocks first, whose cells are in this core's cache; then the others'; then a few blocks of what this
    thread has filed at the same level, which saves most levels a second round.
    """
    thread = state_of_thread(thread_states, me)
    bucket = shared[LEVEL] - shared[BASE]
    visited = 0
    while visited < shared[THREADS] + _OWN_REFILLS and not halted(thread):
        if visited < shared[THREADS]:
            address = _take(state_of_thread(thread_states, (me + visited) % shared[THREADS]))
        else:
            address = thread[HEADS + bucket]
            if address == 0:
                break
            thread[HEADS + bucket] = i64s(address, 1)[BLOCK_NEXT]
        if address != 0:
            _serve(shared, thread, address)
        if visited >= shared[THREADS]:
            recycle(thread, address, address)
        visited += int(address == 0 or visited >= shared[THREADS])


@rare
def _call_in_threads(shared: I64, thread_states: I64) -> None:
    """As many as the round that has just been laid out can keep busy."""
    blocks = 0
    for number in range(shared[THREADS]):
        address = state_of_thread(thread_states, number)[CURRENT]
        while address != 0 and blocks < _BLOCKS_A_THREAD * shared[MOST_THREADS]:
            address, blocks = i64s(address, 1)[BLOCK_NEXT], blocks + 1
    if blocks // _BLOCKS_A_THREAD > shared[THREADS]:
        store(shared, THREADS, blocks // _BLOCKS_A_THREAD)


@helper
def _lay_out_round(shared: I64, thread_states: I64) -> int:
    """Gives each thread its chain of the lowest level with work; returns at least 2 if there are several blocks."""
    while True:
        blocks = taken = 0
        bucket = shared[LEVEL] - shared[BASE]
        for number in range(shared[THREADS]):
            thread = state_of_thread(thread_states, number)
            for chain in range(SERVED, SERVED + 4, 2):
                if thread[chain] != 0:
                    recycle(thread, thread[chain], thread[chain + 1])
                    thread[chain] = 0
            taken += thread[TAKEN]
            shared[OVER] = PAUSED if thread[FAULT] != 0 else shared[OVER]
        shared[SPENT] = taken
        if shared[OVER] != 0 or taken > shared[BUDGET] or halted(state_of_thread(thread_states, 0)):
            exchange(shared, OVER, PAUSED)
            return 0
        while bucket < WINDOW and blocks == 0:
            for away in range(2):
                for number in range(shared[THREADS]):
                    thread, slot = state_of_thread(thread_states, number), bucket + away * AWAY
                    head, tail = thread[HEADS + slot], thread[TAILS + slot]
                    if head != 0:
                        blocks += 1 + int(head != tail)
                        thread[HEADS + slot], thread[SERVED + 2 * away], thread[SERVED + 2 * away + 1] = 0, head, tail
                        server = state_of_thread(thread_states, (number + away) % shared[THREADS])
                        i64s(tail, 1)[BLOCK_NEXT], server[CURRENT] = server[CURRENT], head
            bucket += int(blocks == 0)
        shared[LEVEL] = shared[BASE] + bucket
        if blocks > 0:
            shared[ROUNDS] += 1
            if shared[THREADS] < shared[MOST_THREADS]:
                _call_in_threads(shared, thread_states)
            return blocks
        if not move_window(shared, thread_states, taken - shared[WINDOW_TAKEN]):
            exchange(shared, OVER, SETTLED)
            return 0
        thread_states[TAKEN] += 4 * _ROUND_COST
        shared[WINDOW_TAKEN] = taken + 4 * _ROUND_COST


@helper
def _join_round(shared: I64, me: int, last_epoch: int) -> int:
    """Waits for a round that this thread has not been in, and enters it. Returns its epoch, or 0 at the end."""
    spins = 0
    while load(shared, OVER) == 0:
        gate = load(shared, GATE) if me < load(shared, THREADS) else 0
        if gate & _OPEN and gate // _EPOCH != last_epoch:
            gate = fetch_add(shared, GATE, 1)
            if gate & _OPEN:
                return gate // _EPOCH
            fetch_add(shared, GATE, -1)
        spins += 1
        back_off(spins)
    return 0


@routine
def serve_buckets(shared: I64, thread_states: I64, me: int, seeds: I32, serves: int) -> None:
    """Files the nodes `seeds`. If it `serves`, runs until nothing waits, a fault, a stop or the end of the budget."""
    thread = state_of_thread(thread_states, me)
    state, thread[ALONE] = i64s_in(shared, STATE), int(shared[THREADS] == 1)
    for k in range(len(seeds)):
        if seeds[k] < len(state):
            append(thread, OUT, seeds[k], state[seeds[k]])
        else:
            _wake(shared, thread, seeds[k] - len(state))
        if k & 255 == 255 or k == len(seeds) - 1:
            _wake_readers(shared, thread, 0)
            _file_all(shared, thread)
    epoch = 0
    while serves:
        epoch = _lay_out_round(shared, thread_states) if me == 0 else _join_round(shared, me, epoch)
        if epoch == 0:
            return
        opens = me == 0 and epoch > 1 and shared[THREADS] > 1
        thread[ALONE] = int(me == 0 and not opens)
        if opens:
            fetch_add(shared, GATE, _OPEN + _EPOCH)
        _work(shared, thread_states, me)
        if me != 0 or opens:
            fetch_add(shared, GATE, -_OPEN if opens else -1)
        spins = 0
        while opens and acquire(shared, GATE) & (_OPEN - 1) != 0:
            spins += 1
            back_off(spins)
