"""Both ways to find the members on a cycle of a function, against following it."""

import itertools

import numpy as np
import pytest

from llpdsl.engine import builtins


def on_cycles(following):
    """After as many steps as there are members, just those on a cycle are still reached."""
    reached = np.append(following, -1)  # nowhere leads nowhere
    for _ in range(len(following).bit_length()):
        reached = reached[reached]
    return np.isin(np.arange(len(following)), reached)


def assert_both_find_them(following, threads):
    following = np.array(following, np.int32)
    walked, contracted = np.full((2, len(following)), 7, np.int64)
    builtins.cycles_by_walking(following, walked)
    builtins.cycles_in_parallel(following, contracted, threads)
    assert np.array_equal(walked, on_cycles(following)), following
    assert np.array_equal(contracted, walked), following


@pytest.mark.parametrize("size", range(5))
def test_every_small_function(size):
    for following in itertools.product(range(-1, size), repeat=size):
        assert_both_find_them(following, 1)


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_large_functions(threads, monkeypatch):
    monkeypatch.setattr(builtins, "_LEAST_SLICE", 100)
    rng, size = np.random.default_rng(threads), 20_000
    members = np.arange(size)
    for following in (
        rng.integers(-1, size, size),
        rng.permutation(size),
        np.where(rng.random(size) < 0.001, rng.integers(-1, size, size), rng.permutation(size)),
        np.clip(members + rng.integers(-3, 4, size), -1, size - 1),
        (members + 1) % size,
        members - 1,
        members ^ 1,
        members * 0,
    ):
        assert_both_find_them(following, threads)
