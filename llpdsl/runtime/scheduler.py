"""Serves the buckets on any number of threads, without a lock.

Thread 0 leads: it lays out a round, opens the gate, works, and closes it. The others join a round if they find
the gate open, so the leader never waits for a thread to arrive, only for those inside to finish their block.
"""

from __future__ import annotations

from llpdsl.native import helper, routine
from llpdsl.native.primitives import (
    I32,
    I64,
    acquire,
    address_of,
    compare_exchange,
    exchange,
    fetch_add,
    i32s,
    i32s_in,
    i64s,
    i64s_in,
    invoke,
    lesser,
    load,
    prefetch,
    u8s_in,
    yield_processor,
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
    GATE,
    HEADS,
    LEVEL,
    OVER,
    PUSHERS,
    ROUNDS,
    SERVED,
    SPENT,
    STATE,
    TAILS,
    TAKEN,
    THREADS,
    WATCH_OFFSETS,
    WATCHED,
    WATCHERS,
    WINDOW,
    WINDOW_TAKEN,
    WOKEN,
    entry_of,
    file,
    lane_of,
    move_window,
    recycle,
)
from llpdsl.runtime.lane import ALONE, FAULT, OUT, append, halted

PAUSED, SETTLED = 1, 2
_OPEN, _EPOCH = 1 << 20, 1 << 21
_OWN_REFILLS, _DEEPEST, _SPINS = 32, 1 << 14, 2000
_ROUND_COST = 4
"""What a round costs beside its entries, so that a small cycle uses up the budget as fast as a large one."""


@helper
def _wake_readers(board: I64, lane: I64, first: int) -> None:
    """Adds the instances that read the cells in OUT from `first` on, unless they wait already."""
    watched = u8s_in(board, WATCHED)
    for k in range(first, lane[OUT + 1] if len(watched) > 0 else first, 2):
        cell = i64s_in(lane, OUT)[k]
        if cell < len(i64s_in(board, STATE)) and watched[cell >> 3] >> (cell & 7) & 1:
            offsets = i64s_in(board, WATCH_OFFSETS)
            for place in range(offsets[cell], offsets[cell + 1]):
                instance = i32s_in(board, WATCHERS)[place]
                if exchange(u8s_in(board, DIRTY), instance, 1) == 0:
                    append(lane, OUT, len(i64s_in(board, STATE)) + instance, 0)


@helper
def _file_all(board: I64, lane: I64) -> None:
    out = i64s_in(lane, OUT)
    first_filed = 0 if len(i64s_in(board, PUSHERS)) > 0 else len(i64s_in(board, STATE))
    for k in range(0, len(out), 2):
        if out[k] >= first_filed:
            file(board, lane, out[k], out[k + 1])
    lane[OUT + 1] = 0


@helper
def _react(board: I64, lane: I64, entries: I64) -> None:
    """Hands the cells among `entries` to every kernel that pushes, and each instance to its own kernel."""
    state = i64s_in(board, STATE)
    batch = i32s(address_of(lane, BATCH), 3 * BLOCK_WORDS)
    cells, instances, mark = 0, BLOCK_WORDS, lane[OUT + 1]
    for k in range(len(entries)):
        prefetch(state, entries[k] >> 32)
    for k in range(len(entries)):
        node = entries[k] >> 32
        if node < len(state):
            batch[cells] = node
            cells += int(entry_of(node, load(state, node)) == entries[k])
        else:
            if node - len(state) < len(u8s_in(board, DIRTY)):  # a displaced holder has no flag
                exchange(u8s_in(board, DIRTY), node - len(state), 0)  # before it reads, so that no move is missed
            batch[instances] = node - len(state)
            instances += 1
    lane[TAKEN] += cells + instances - BLOCK_WORDS + _ROUND_COST
    pushers = i64s_in(board, PUSHERS)
    for k in range(0, len(pushers) if cells > 0 else 0, 3):
        invoke(pushers[k], i64s_in(pushers, k + 1), lane, batch, 0, cells)
    woken = i64s_in(board, WOKEN)
    for k in range(0, len(woken) if instances > BLOCK_WORDS else 0, 5):
        last = 2 * BLOCK_WORDS
        for turn in range(BLOCK_WORDS, instances):
            batch[last] = batch[turn] - woken[k + 3]
            last += int(woken[k + 3] <= batch[turn] < woken[k + 4])
        if last > 2 * BLOCK_WORDS:
            invoke(woken[k], i64s_in(woken, k + 1), lane, batch, 2 * BLOCK_WORDS, last)
    _wake_readers(board, lane, mark)


@helper
def _serve(board: I64, lane: I64, address: int) -> None:
    """One block. Then the last DEPTH_FIRST nodes that it woke, and so on; unbounded, that takes exponential time."""
    entries = i64s(address + 8 * BLOCK_HEADER, i64s(address, BLOCK_WORDS)[BLOCK_END] - BLOCK_HEADER)
    depth = _DEEPEST if board[DEPTH_FIRST] > 0 else 0
    while True:
        _react(board, lane, entries)
        if depth == 0 or lane[OUT + 1] == 0:
            break
        depth -= 1
        out = i64s_in(lane, OUT)
        entries = i64s(address + 8 * BLOCK_HEADER, lesser(len(out) // 2, board[DEPTH_FIRST]))
        kept = lane[OUT + 1] = len(out) - 2 * len(entries)
        for k in range(len(entries)):
            entries[k] = entry_of(out[kept + 2 * k], out[kept + 2 * k + 1])
    _file_all(board, lane)


@helper
def _take(lane: I64) -> int:
    """A block of the lane's share of the round, or 0. None is reused within a round, so the swap is safe."""
    while True:
        address = load(lane, CURRENT)
        if address == 0 or compare_exchange(lane, CURRENT, address, i64s(address, 1)[BLOCK_NEXT]) == address:
            return address


@helper
def _work(board: I64, lanes: I64, me: int) -> None:
    """Own blocks first, whose cells are in this core's cache; then the others'; then a few blocks of what this
    thread has filed at the same level, which saves most levels a second round.
    """
    lane = lane_of(lanes, me)
    bucket = board[LEVEL] - board[BASE]
    visited = 0
    while visited < board[THREADS] + _OWN_REFILLS and not halted(lane):
        if visited < board[THREADS]:
            address = _take(lane_of(lanes, (me + visited) % board[THREADS]))
        else:
            address = lane[HEADS + bucket]
            if address == 0:
                break
            lane[HEADS + bucket] = i64s(address, 1)[BLOCK_NEXT]
        if address != 0:
            _serve(board, lane, address)
        if visited >= board[THREADS]:
            recycle(lane, address, address)
        visited += int(address == 0 or visited >= board[THREADS])


@helper
def _lay_out_round(board: I64, lanes: I64) -> int:
    """Gives each lane its chain of the lowest level with work; returns at least 2 if there are several blocks."""
    while True:
        blocks = taken = 0
        bucket = board[LEVEL] - board[BASE]
        for number in range(board[THREADS]):
            lane = lane_of(lanes, number)
            for chain in range(SERVED, SERVED + 4, 2):
                if lane[chain] != 0:
                    recycle(lane, lane[chain], lane[chain + 1])
                    lane[chain] = 0
            taken += lane[TAKEN]
            board[OVER] = PAUSED if lane[FAULT] != 0 else board[OVER]
        board[SPENT] = taken
        if board[OVER] != 0 or taken > board[BUDGET] or halted(lane_of(lanes, 0)):
            exchange(board, OVER, PAUSED)
            return 0
        while bucket < WINDOW and blocks == 0:
            for away in range(2):
                for number in range(board[THREADS]):
                    lane, slot = lane_of(lanes, number), bucket + away * AWAY
                    head, tail = lane[HEADS + slot], lane[TAILS + slot]
                    if head != 0:
                        blocks += 1 + int(head != tail)
                        lane[HEADS + slot], lane[SERVED + 2 * away], lane[SERVED + 2 * away + 1] = 0, head, tail
                        server = lane_of(lanes, (number + away) % board[THREADS])
                        i64s(tail, 1)[BLOCK_NEXT], server[CURRENT] = server[CURRENT], head
            bucket += int(blocks == 0)
        board[LEVEL] = board[BASE] + bucket
        if blocks > 0:
            board[ROUNDS] += 1
            return blocks
        if not move_window(board, lanes, taken - board[WINDOW_TAKEN]):
            exchange(board, OVER, SETTLED)
            return 0
        lanes[TAKEN] += 4 * _ROUND_COST
        board[WINDOW_TAKEN] = taken + 4 * _ROUND_COST


@helper
def _join_round(board: I64, last_epoch: int) -> int:
    """Waits for a round that this thread has not been in, and enters it. Returns its epoch, or 0 at the end."""
    spins = 0
    while load(board, OVER) == 0:
        gate = load(board, GATE)
        if gate & _OPEN and gate // _EPOCH != last_epoch:
            gate = fetch_add(board, GATE, 1)
            if gate & _OPEN:
                return gate // _EPOCH
            fetch_add(board, GATE, -1)
        spins += 1
        if spins > _SPINS:
            yield_processor()
    return 0


@routine
def serve_buckets(board: I64, lanes: I64, me: int, seeds: I32, serves: int) -> None:
    """Files the nodes `seeds`. If it `serves`, runs until nothing waits, a fault, a stop or the end of the budget."""
    lane = lane_of(lanes, me)
    state = i64s_in(board, STATE)
    for k in range(len(seeds)):
        if seeds[k] < len(state):
            append(lane, OUT, seeds[k], state[seeds[k]])
            _wake_readers(board, lane, 0)
        elif exchange(u8s_in(board, DIRTY), seeds[k] - len(state), 1) == 0:
            append(lane, OUT, seeds[k], 0)
        _file_all(board, lane)
    epoch = 0
    while serves:
        epoch = _lay_out_round(board, lanes) if me == 0 else _join_round(board, epoch)
        if epoch == 0:
            return
        opens = me == 0 and epoch > 1 and board[THREADS] > 1
        lane[ALONE] = int(me == 0 and not opens)
        if opens:
            fetch_add(board, GATE, _OPEN + _EPOCH)
        _work(board, lanes, me)
        if me != 0 or opens:
            fetch_add(board, GATE, -_OPEN if opens else -1)
        spins = 0
        while opens and acquire(board, GATE) & (_OPEN - 1) != 0:
            spins += 1
            if spins > _SPINS:
                yield_processor()
