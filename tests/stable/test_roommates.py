import itertools
from random import Random

import pytest
from stable_oracle import edge_limits, is_stable, random_people, stable_matchings

from llpdsl import stable
from llpdsl.errors import TimeLimit

TWO_MARRIAGES = {"a": ["x", "y"], "b": ["y", "x"], "x": ["b", "a"], "y": ["a", "b"]}


def partners(answer):
    return answer.to_dict()["values"]["partner"]


def listed(matchings):
    return sorted((each["partner"] for each in matchings.to_dict()["solutions"]), key=str)


@pytest.mark.parametrize("matchings", [0, 1, 2], ids=["none", "one", "several"])
@pytest.mark.parametrize(("method", "most", "count"), [("irving", 8, 30), ("network", 5, 3), ("path-following", 5, 5)])
def test_all_matchings_agree_with_brute_force(method, most, count, matchings):
    random = Random(matchings)
    problems = (random_people(random, random.randint(1, most)) for _ in itertools.count())
    for pref in itertools.islice(
        (pref for pref in problems if min(len(stable_matchings(pref)), 2) == matchings), count
    ):
        every, found = stable_matchings(pref), stable.all_roommates(pref=pref, method=method)
        assert listed(found) == sorted(every, key=str)
        assert (found.count, found.status) == (len(every), "solved" if every else "infeasible")


@pytest.mark.parametrize("method", ["irving", "network", "path-following"])
def test_each_method_finds_both_marriages_and_takes_demands(method):
    assert listed(stable.all_roommates(pref=TWO_MARRIAGES, method=method)) == sorted(
        stable_matchings(TWO_MARRIAGES), key=str
    )
    for wanted, other in ("xy", "yx"):
        assert partners(stable.roommates(pref=TWO_MARRIAGES, method=method, force=[(wanted, "a")]))["a"] == wanted
        assert partners(stable.roommates(pref=TWO_MARRIAGES, method=method, forbid=[("a", other)]))["a"] == wanted
    refused = stable.roommates(pref=TWO_MARRIAGES, method=method, force=[("a", "x")], forbid=[("b", "y")])
    assert refused.reason == "there are stable matchings, but none pairs a with x and keeps b from y"


def test_irving_is_stable_and_agrees_with_the_rotations():
    random, verdicts = Random(1), []
    for _ in range(250):
        pref = random_people(random, random.randint(2, 30))
        answer, size = stable.roommates(pref=pref), dict.fromkeys(pref, 1)
        verdicts.append(answer.status)
        assert answer.status == stable.all_roommates(pref=pref, limit=1).status
        if answer.status == "solved":
            partner, most = partners(answer), edge_limits(size, pref)
            assert all(other is None or partner[other] == one for one, other in partner.items())
            assert all(other is None or {(one, other), (other, one)} & most.keys() for one, other in partner.items())
            assert is_stable(size, pref, most, {(v, w): int(partner[v] == w) for v, w in most})
    assert min(map(verdicts.count, ("solved", "infeasible"))) > 40


def test_forced_and_forbidden_pairs_filter_the_matchings():
    random, narrowed = Random(2), 0
    for _ in range(200):
        pref = random_people(random, random.choice([4, 6]))
        every = stable_matchings(pref)
        pairs = [*itertools.permutations(pref, 2), *([pair for each in every for pair in each.items() if pair[1]] * 8)]
        force, forbid = (random.sample(pairs, random.randint(0, 1)) for _ in range(2))
        kept = [m for m in every if all(m[a] == b for a, b in force) and all(m[a] != b for a, b in forbid)]
        narrowed += 0 < len(kept) < len(every)
        assert listed(stable.all_roommates(pref=pref, force=force, forbid=forbid)) == sorted(kept, key=str)
        one = stable.roommates(pref=pref, force=force, forbid=forbid)
        assert partners(one) in kept if kept else one.status == "infeasible"
    assert narrowed > 10


def independent_marriages(copies):
    return {f"{p}{k}": [f"{q}{k}" for q in others] for k in range(copies) for p, others in TWO_MARRIAGES.items()}


def test_counting_keeps_no_matchings():
    found = stable.all_roommates(pref=independent_marriages(10), count_only=True)
    assert found.to_dict() == {"status": "solved", "count": 2**10}


def test_a_limit_ends_the_listing():
    assert len({str(each) for each in listed(stable.all_roommates(pref=independent_marriages(60), limit=5))}) == 5


def test_a_time_limit_ends_the_listing():
    with pytest.raises(TimeLimit):
        stable.all_roommates(pref=independent_marriages(60), count_only=True, time_limit=0.2)


def test_threads_do_not_change_path_following():
    one, three = (stable.all_roommates(pref=TWO_MARRIAGES, method="path-following", threads=k) for k in (1, 3))
    assert (one.to_dict(), one.stats) == (three.to_dict(), three.stats)
