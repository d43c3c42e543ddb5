"""The stable_allocation model against enumeration of all whole allocations."""

import itertools
import random

import pytest
from model_cases import bundled, rows, two_sides, values_of


class Market:
    def __init__(self, rng):
        self.jpref, self.mpref = two_sides(rng, most=3)
        self.size = {i: rng.choice([0, 1, 2, 2]) for i in self.jpref}
        self.capacity = {j: rng.choice([0, 1, 2, 2, 2, 3]) for j in self.mpref}
        pairs = [(i, j) for i in self.jpref for j in self.jpref[i] if i in self.mpref[j]]
        self.limit = {pair: 1 for pair in pairs if rng.random() < 0.2}
        self.most = {(i, j): min(self.limit.get((i, j), 9), self.size[i], self.capacity[j]) for i, j in pairs}

    def job_left(self, x, i, j):
        """What the machines that i prefers to j leave of it."""
        return self.size[i] - sum(x.get((i, h), 0) for h in self.jpref[i][: self.jpref[i].index(j)])

    def machine_left(self, x, i, j):
        return self.capacity[j] - sum(x.get((h, j), 0) for h in self.mpref[j][: self.mpref[j].index(i)])

    def stable_allocations(self):
        """Each pair is at its limit, or fills up one of the two with partners that it likes as much."""
        for amounts in itertools.product(*(range(most + 1) for most in self.most.values())):
            x = dict(zip(self.most, amounts, strict=True))
            if all(x[p] == min(self.most[p], self.job_left(x, *p), self.machine_left(x, *p)) for p in x):
                yield x

    def largest_offer(self, x, pair):
        """A job can offer more than it places only to a machine that refuses the rest."""
        return self.most[pair] if x[pair] == self.machine_left(x, *pair) else x[pair]


@pytest.mark.parametrize("seed", range(20))
def test_the_allocation_is_the_stable_one_that_jobs_like_best(seed):
    rng = random.Random(seed)
    market = Market(rng)
    unit = 0.5 if seed % 2 and 1 in market.size.values() else 1
    amounts = {
        name: {key: unit * amount for key, amount in getattr(market, name).items()} for name in ("size", "capacity")
    }
    amounts["limit"] = rows(market.limit, unit)
    problem = bundled("stable_allocation").bind(jpref=market.jpref, mpref=market.mpref, **amounts)
    stable = list(market.stable_allocations())
    for count in range(min(2, len(market.most)) + 1):
        floors = {pair: rng.randint(0, market.most[pair]) for pair in rng.sample(list(market.most), count)}
        allowed = [x for x in stable if all(market.largest_offer(x, pair) >= floors[pair] for pair in floors)]
        best = max(allowed, key=lambda x: list(x.values()), default=None)
        found = values_of(problem.constrain([f'offer["{i}", "{j}"] >= {k * unit}' for (i, j), k in floors.items()]))
        assert (found and {(i, j): found["x"][i][j] / unit for i, j in market.most}) == best, floors
