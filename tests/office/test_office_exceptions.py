"""Exceptions, ties and the other side's best, against every assignment of small markets."""

import functools
import itertools
import random

import pytest

import llpdsl
from llpdsl.explore.search import Search

bundled = functools.cache(llpdsl.load)


def market(rng, residents=4, hospitals=3, exceptions=0.15):
    """Hospitals favour those who like them least, which gives several stable assignments."""
    left, right = [f"r{k}" for k in range(residents)], [f"h{k}" for k in range(hospitals)]
    rpref = {r: rng.sample(right, hospitals - (rng.random() < 0.2)) for r in left}
    hpref = {h: [r for r in rng.sample(left, residents) if rng.random() < 0.95] for h in right}
    for h, listed in hpref.items():
        listed.sort(key=lambda r, h=h: -[*rpref[r], h].index(h))
    fixed = {r: rng.choice(right) for r in left if rng.random() < exceptions}
    barred = {r: [h for h in right if rng.random() < exceptions and fixed.get(r) != h] for r in left}
    capacity = {h: rng.choice([0, 1, 1, 1, 1, 2, 2]) for h in right}
    return {"rpref": rpref, "hpref": hpref, "capacity": capacity, "fixed": fixed, "barred": barred}


def assignments(data):
    places = itertools.product([*data["hpref"], None], repeat=len(data["rpref"]))
    return [dict(zip(data["rpref"], each, strict=True)) for each in places]


def is_stable(data, at):
    rpref, hpref, fixed = data["rpref"], data["hpref"], data["fixed"]
    pairs = {(r, h) for r in rpref for h in rpref[r] if r in hpref[h] and h not in data["barred"][r] and r not in fixed}
    free = {h: data["capacity"][h] - list(at.values()).count(h) for h in hpref}
    if min(free.values()) < 0 or any(at[r] != fixed.get(r) and (r, at[r]) not in pairs for r in at):
        return False
    return not any(
        rpref[r].index(h) < [*rpref[r], None].index(at[r])
        and (free[h] or any(at[i] == h and i not in fixed for i in hpref[h][hpref[h].index(r) :]))
        for r, h in pairs
    )


def total_regret(data, at):
    return sum([*wishes, at[r]].index(at[r]) for r, wishes in data["rpref"].items())


@pytest.mark.parametrize("engine", ["reference", "compiled"])
def test_first_and_greatest_under_exceptions(engine):
    rng, counts, bounded = random.Random(1), set(), 0
    for _ in range(50):
        data = market(rng, exceptions=rng.choice([0, 0.15]))
        if engine == "compiled" and bool(data["fixed"]) != any(data["barred"].values()):
            continue  # each would compile kernels of its own
        problem = bundled("hospitals_residents").bind(**data)
        stable = sorted((at for at in assignments(data) if is_stable(data, at)), key=lambda at: total_regret(data, at))
        first, last = problem.solve(engine=engine), llpdsl.greatest(problem, engine=engine)
        counts.add(len(stable))
        assert first.status == last.status == ("solved" if stable else "infeasible")
        if stable:
            assert [each.result("hospital").nested() for each in (first, last)] == [stable[0], stable[-1]]
            bounded += len(stable) > 1 and last.stats["solves"] == 1
            for h, listed in data["hpref"].items():
                on_merit = [None, *(r for r in listed if stable[0][r] == h and r not in data["fixed"])]
                filled = list(stable[0].values()).count(h)
                assert first.value("filled", h) == filled
                assert first.value("cutoff", h) == (on_merit[-1] if filled == data["capacity"][h] else None)
    assert counts >= {0, 1, 2} and bool(bounded) == (engine == "compiled")


def test_the_bound_needs_the_requirement():
    text = llpdsl.api.bundled_models()["hospitals_residents"].read_text("utf-8")
    weaker = llpdsl.compile(text.replace("filled(h) < capacity[h] =>", "filled(h) < capacity[h] - 1 =>"))
    problem = weaker.bind(rpref={"a": ["x"]}, hpref={"x": ["a"]})
    assert llpdsl.greatest(problem, engine="compiled").value("hospital", "a") is None


def test_greatest_marriage_is_the_womens_best():
    rng = random.Random(2)
    men, women = [f"m{k}" for k in range(40)], [f"w{k}" for k in range(38)]
    mpref, wpref = {m: rng.sample(women, 35) for m in men}, {w: rng.sample(men, 36) for w in women}
    problem = bundled("stable_marriage").bind(mpref=mpref, wpref=wpref)
    husbands = bundled("stable_marriage").bind(mpref=wpref, wpref=mpref).solve().result("wife").nested()
    last = llpdsl.greatest(problem, engine="compiled")
    assert {w: m for m, w in last.result("wife").nested().items() if w} == {w: m for w, m in husbands.items() if m}
    assert last.stats["solves"] == 1 and last["regret"].sum() > problem.solve()["regret"].sum()
    assert Search(problem, engine="reference").furthest is None


def test_verify_accepts_just_the_stable_assignments():
    rng, verdicts = random.Random(3), set()
    for _ in range(25):
        data = market(rng)
        problem, every = bundled("hospitals_residents").bind(**data), assignments(data)
        stable = [at for at in every if is_stable(data, at)]
        near = [at for at in every if any(sum(at[r] != each[r] for r in at) <= 2 for each in stable)] or every
        for at in (*stable, *rng.sample(near, 12)):
            found = problem.verify({"hospital": at}, engine="reference")
            assert bool(found) == (at in stable)
            assert found.first == (at == min(stable, key=lambda at: total_regret(data, at), default=None))
            assert not any("{" in each.because for each in found.violations)
            verdicts.add((found.status, found.first))
    assert len(verdicts) == 3


def test_a_hint_names_the_inputs_that_change_the_market():
    problem = bundled("hospitals_residents").bind(rpref={"a": ["x"], "b": ["x"]}, hpref={"x": ["a", "b"]})
    for text in ('hospital("a") != "x"', 'hospital("b") = "x"', 'regret("b") <= 1'):
        assert "`barred` and `fixed`" in problem.constrain(text).solve(engine="reference").reason


def test_a_start_from_before_an_exception_is_refused():
    lists = {"rpref": {"a": ["x"], "b": ["x"]}, "hpref": {"x": ["a", "b"]}}
    earlier = bundled("hospitals_residents").bind(**lists).solve(engine="reference")
    with pytest.raises(llpdsl.UsageError, match="`barred` has changed"):
        bundled("hospitals_residents").bind(**lists, barred={"a": ["x"]}).solve(start=earlier)


def is_super_stable(mrank, wrank, wife):
    husband = {w: m for m, w in wife.items()}
    return not any(
        wife[m] != w and rank <= mrank[m].get(wife[m], 99) and wrank[w][m] <= wrank[w].get(husband.get(w), 99)
        for m in mrank
        for w, rank in mrank[m].items()
        if m in wrank[w]
    )


@pytest.mark.parametrize("engine", ["reference", "compiled"])
def test_super_stable(engine):
    rng, counts = random.Random(4), set()
    for _ in range(80):
        men, women = list("abcd"[: rng.randint(1, 4)]), list("xyz")
        mrank = {m: {w: rng.randint(1, 6) for w in women if rng.random() < 0.9} for m in men}
        wrank = {w: {m: rng.randint(0, 1) - mrank[m].get(w, 0) for m in men if rng.random() < 0.9} for w in women}
        options = itertools.product(*([*(w for w in mrank[m] if m in wrank[w]), None] for m in men))
        matchings = [dict(zip(men, ws, strict=True)) for ws in options if all(ws.count(w) < 2 for w in women)]
        stable = [wife for wife in matchings if is_super_stable(mrank, wrank, wife)]
        problem = bundled("super_stable").bind(Man=men, Woman=women, mrank=mrank, wrank=wrank)
        found = [each.result("wife").nested() for each in llpdsl.all_solutions(problem, engine=engine)]
        assert sorted(found, key=str) == sorted(stable, key=str)
        if stable:
            best = min(stable, key=lambda wife: sum(mrank[m].get(w, 0) for m, w in wife.items()))
            assert problem.solve(engine=engine).result("wife").nested() == best
        counts.add(len(stable))
    assert counts >= {0, 1, 2}


@pytest.mark.parametrize(("seated", "missed"), [("ab", "c"), ("bc", "a")])
def test_a_school_names_whom_it_has_passed_over(seated, missed):
    problem = bundled("school_choice").bind(
        spref={s: ["x"] for s in "abc"},
        capacity={"x": 2},
        ticket={"a": 1, "b": 2, "c": 3},
        group={"c": "rural"},
        reserved={"x": {"rural": 1}},
    )
    found = problem.verify({"school": {s: "x" if s in seated else None for s in "abc"}}, engine="reference")
    assert [(each.at, each.because) for each in found.violations] == [
        ({"s": "b"}, f"x would rather have {missed}, who would rather be there")
    ]
