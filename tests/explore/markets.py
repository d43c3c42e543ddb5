"""Small matching markets, and their stable matchings by brute force."""

import itertools

HOUSE = {
    "t": {"dig": 3, "pour": 2, "wire": 4, "roof": 1},
    "pre": {"pour": ["dig"], "wire": ["dig"], "roof": ["pour", "wire"]},
}


def random_market(rng, size, complete=True):
    men, women = [f"m{k}" for k in range(size)], [f"w{k}" for k in range(size)]

    def lists(owners, others):
        return {owner: rng.sample(others, size if complete else rng.randint(size - 2, size)) for owner in owners}

    return {"Man": men, "Woman": women, "mpref": lists(men, women), "wpref": lists(women, men)}


def doubled_market(times):
    """Irving and Leather's family: 2, 10 and 268 stable matchings for 2, 4 and 8 couples."""
    size = 2**times
    return {
        "mpref": {f"m{m}": [f"w{m ^ k}" for k in range(size)] for m in range(size)},
        "wpref": {f"w{w}": [f"m{w ^ k}" for k in reversed(range(size))] for w in range(size)},
    }


def stable_matchings(market):
    mpref, wpref = market["mpref"], market["wpref"]

    def prefers(ranking, new, old):
        return new in ranking and (old is None or ranking.index(new) < ranking.index(old))

    options = [[None, *(w for w in mpref[m] if m in wpref[w])] for m in mpref]
    for wives in itertools.product(*options):
        wife = dict(zip(mpref, wives, strict=True))
        husband = {w: m for m, w in wife.items() if w}
        if len(husband) == sum(w is not None for w in wives) and not any(
            prefers(mpref[m], w, wife[m]) and prefers(wpref[w], m, husband.get(w)) for m in mpref for w in wpref
        ):
            yield wife
