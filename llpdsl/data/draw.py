"""The random order of a set that breaks ties."""

from __future__ import annotations

import hashlib

import numpy as np

from llpdsl.data.arrays import Array
from llpdsl.data.given import shown
from llpdsl.data.members import Members
from llpdsl.errors import UsageError

Seed = tuple[str, int]
"""`lottery` or `draw`, and its seed."""


def check_lottery(lottery: object) -> None:
    if lottery is not None and (not isinstance(lottery, int | np.integer) or lottery < 0):
        raise UsageError(f"the lottery's seed must be a whole number from 0 up, not {shown(lottery)}")


def seed_from(lottery: int | None, draw: int | None) -> Seed | None:
    check_lottery(lottery)
    check_lottery(draw)
    if lottery is not None and draw is not None:
        raise UsageError("ties are broken by a lottery or by a draw, not by both", None, "Keep `draw`.")
    return ("lottery", lottery) if lottery is not None else ("draw", draw) if draw is not None else None


def places(seed: int, members: Members) -> Array:
    """Each member's place from 0, in the ascending order of the SHA-256 of `SEED:LABEL`."""
    digests = [hashlib.sha256(f"{int(seed)}:{label}".encode()).digest() for label in members.labels]
    return np.argsort(np.argsort(np.array(digests, "S32"))).astype(np.int64)


def lots(seed: int, stream: int, count: int) -> Array:
    """The lottery's numbers, by position. The raw stream is the same in every version of NumPy."""
    return np.asarray(np.random.PCG64([int(seed), stream]).random_raw(count))
