"""Random instances, the same in every run. Those that several items share are made once."""

import functools

import numpy as np
from scipy.sparse import csr_array

from llpdsl import Ragged


def generator():
    return np.random.default_rng(1)


def distinct(values):
    values = np.sort(values)
    return values[np.concatenate([[True], values[1:] != values[:-1]])]


def lists(owner, value, n, order):
    """Lists of `value` by `owner`, each sorted by `order` (below 2**32)."""
    by = np.argsort(owner.astype(np.int64) << 32 | order)
    return Ragged(np.concatenate([[0], np.cumsum(np.bincount(owner, minlength=n))]), value[by].astype(np.int32))


def as_python(ragged):
    return [row.tolist() for row in np.split(ragged.values, ragged.offsets[1:-1])]


def two_sided(rng, n, keys, lengths, skew=1):
    """Mutual lists in random order. A skew above 1 makes the first keys more popular."""
    chosen = (rng.random(lengths.sum()) ** skew * keys).astype(np.int64)
    left, right = np.divmod(distinct(np.repeat(np.arange(n), lengths) * keys + chosen), keys)
    return (
        lists(left, right, n, rng.integers(2**32, size=len(left))),
        lists(right, left, keys, rng.integers(2**32, size=len(left))),
    )


@functools.cache
def easy_marriage(n):
    """Random lists of ln n to 2 ln n entries."""
    rng = generator()
    return two_sided(rng, n, n, rng.integers(int(np.log(n)), int(2 * np.log(n)) + 1, n))


def hard_marriage(n):
    """Everyone on a side has the same complete list."""
    rng = generator()
    return [Ragged(np.arange(n + 1) * n, np.tile(rng.permutation(n).astype(np.int32), n)) for _ in "mw"]


def complete_marriage(n):
    rng = generator()
    return [rng.permuted(np.tile(np.arange(n, dtype=np.int32), (n, 1)), axis=1) for _ in "mw"]


def residency(n, keys):
    """Twelve applications a resident, and a few hospitals that most want."""
    rng = generator()
    return *two_sided(rng, n, keys, np.full(n, 12), skew=2), rng.integers(0, 90, keys, dtype=np.int32)


def divisible_jobs(n, keys, length):
    """As much work as capacity, on average."""
    rng = generator()
    jpref, mpref = two_sided(rng, n, keys, np.full(n, length))
    size, capacity = rng.integers(1, 100, n), rng.integers(1, 100 * n // keys, keys)
    return {"size": size, "capacity": capacity, "jpref": jpref, "mpref": mpref}


def sparse(n, tails, heads, weights):
    return csr_array((weights, (tails.astype(np.int32), heads.astype(np.int32))), shape=(n, n))


def weighted(rng, n, tails, heads, heaviest):
    tails, heads = np.divmod(distinct(tails * n + heads), n)
    return sparse(n, tails, heads, rng.integers(1, heaviest + 1, len(tails)))


def tails_of(w):
    return np.repeat(np.arange(w.shape[0]), np.diff(w.indptr))


@functools.cache
def grid(side):
    """A square grid, weights 1..999."""
    cell = np.arange(side * side).reshape(side, side)
    a = np.concatenate([cell[:, :-1].ravel(), cell[:-1].ravel()])
    b = np.concatenate([cell[:, 1:].ravel(), cell[1:].ravel()])
    return weighted(generator(), side * side, np.concatenate([a, b]), np.concatenate([b, a]), 999)


def hilly_grid(side):
    """The grid with heights added, so that some arcs are negative and no cycle is."""
    w, height = grid(side).copy(), generator().integers(2000, size=side * side)
    w.data += height[w.indices] - height[tails_of(w)]
    return w


def random_graph(n):
    """Degree 16, weights 1..255."""
    rng = generator()
    return weighted(rng, n, rng.integers(n, size=16 * n), rng.integers(n, size=16 * n), 255)


def undirected_graph(n, degree):
    """No loops, and no two weights equal, so that the greedy matching is unique."""
    rng = generator()
    ends = np.sort(rng.integers(n, size=(2, n * degree // 2)), axis=0)
    low, high = np.divmod(distinct((ends[0] * n + ends[1])[ends[0] != ends[1]]), n)
    upper = sparse(n, low, high, rng.permutation(len(low)) + 1)
    return (upper + upper.T).tocsr()


@functools.cache
def deep_project(n):
    """A deep random DAG in shuffled order, eight prerequisites a job: durations, lists, and an order that works."""
    rng, late = generator(), np.repeat(np.arange(1, n), 8)
    name, t = rng.permutation(n), rng.integers(1, 100, n)
    return t, lists(name[late], name[np.maximum(0, late - rng.integers(1, 20000, len(late)))], n, 0), name


def lagged_project(n):
    """Jobs in order, with eight lags each from nearby jobs. One in ten is a deadline; a hidden schedule meets all."""
    rng, heads = generator(), np.repeat(np.arange(n), 8)
    back = rng.integers(1, 2000, len(heads)) * np.where(rng.random(len(heads)) < 0.1, -1, 1)
    tails = heads - back
    tails, heads = np.divmod(distinct((tails * n + heads)[(tails >= 0) & (tails < n)]), n)
    return sparse(n, tails, heads, heads - tails - rng.integers(500, size=len(tails)))
