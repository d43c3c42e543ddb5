"""Stability, popularity and the core, by enumeration from their textbook definitions."""

import itertools


def place(ranking, partner):
    """From 1. Having nobody comes after everybody listed."""
    return len(ranking) + 1 if partner is None else ranking.index(partner) + 1


def holders(matching, w):
    return [m for m, partners in matching.items() if w in partners]


def matchings(mpref, wpref, mquota, wquota):
    """Each as a dict of tuples of partners."""
    options = [
        [
            chosen
            for size in range(mquota[m] + 1)
            for chosen in itertools.combinations([w for w in mpref[m] if m in wpref[w]], size)
        ]
        for m in mpref
    ]
    for choice in itertools.product(*options):
        taken = sum(choice, ())
        if all(taken.count(w) <= wquota[w] for w in wpref):
            yield dict(zip(mpref, choice, strict=True))


def would_take(ranking, quota, partners, newcomer):
    return newcomer in ranking and sum(ranking.index(each) < ranking.index(newcomer) for each in partners) < quota


def stable_matchings(mpref, wpref, mquota, wquota):
    return [
        matching
        for matching in matchings(mpref, wpref, mquota, wquota)
        if not any(
            would_take(mpref[m], mquota[m], matching[m], w) and would_take(wpref[w], wquota[w], holders(matching, w), m)
            for m in mpref
            for w in mpref[m]
            if w not in matching[m]
        )
    ]


def single(partners):
    return partners[0] if partners else None


def dominant_matchings(mpref, wpref):
    """Those that lose no vote, and win against every larger matching."""
    every = list(matchings(mpref, wpref, dict.fromkeys(mpref, 1), dict.fromkeys(wpref, 1)))
    places = [
        [place(mpref[m], single(each[m])) for m in mpref] + [place(wpref[w], single(holders(each, w))) for w in wpref]
        for each in every
    ]
    sizes = [sum(map(len, each.values())) for each in every]

    def margin(one, other):
        return sum((a < b) - (a > b) for a, b in zip(places[one], places[other], strict=True))

    return [
        {m: single(each[m]) for m in mpref}
        for one, each in enumerate(every)
        if all(margin(one, other) >= (sizes[other] > sizes[one]) for other in range(len(every)))
    ]


def core(pref):
    """The allocations in which no group can trade its own houses so that one gains and none loses."""
    agents = list(pref)

    def rank(a, house):
        return [*pref[a], a, house].index(house)

    def is_blocked(allocation):
        for size in range(1, len(agents) + 1):
            for ring in itertools.permutations(agents, size):
                gains = [rank(a, allocation[a]) - rank(a, ring[k - 1]) for k, a in enumerate(ring)]
                if min(gains) >= 0 and max(gains) > 0:
                    return True
        return False

    allocations = (dict(zip(agents, houses, strict=True)) for houses in itertools.permutations(agents))
    return [allocation for allocation in allocations if not is_blocked(allocation)]
