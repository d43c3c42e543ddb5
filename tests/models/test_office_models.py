"""The models of a matching office against their definitions, by trying every assignment."""

import functools
import itertools
import random

import pytest
from model_cases import least, lowerings, names, random_lists, values_of

import llpdsl


@functools.cache
def model(name):
    return llpdsl.load(name)


def exceptions(rng, students, places):
    fixed = {s: rng.choice(places) for s in students if rng.random() < 0.1}
    barred = {s: [p for p in places if rng.random() < 0.1 and fixed.get(s) != p] for s in students}
    return {"fixed": fixed, "barred": barred}


def assignments(data):
    """Of those who are not fixed, to the places that they may have."""
    free = [s for s in data["Student"] if s not in data["fixed"]]
    options = [[*(p for p in data["spref"][s] if p not in data["barred"][s]), None] for s in free]
    return (dict(zip(free, chosen, strict=True)) for chosen in itertools.product(*options))


def preferred(data, s, place):
    wishes = data["spref"][s]
    return [p for p in wishes[: [*wishes, None].index(place)] if p not in data["barred"][s]]


def assert_least(problem, data, output, stable, rng):
    """Without a constraint, and with one that pushes a student on. Says how many assignments are stable."""
    free = [s for s in data["Student"] if s not in data["fixed"]]
    regrets = [{s: [*data["spref"][s], None].index(each[s]) + 1 for s in free} for each in stable]
    cases = [(problem, regrets)]
    if regrets and free:
        s = max(rng.sample(free, len(free)), key=lambda s: len({each[s] for each in regrets}))
        more = least(regrets)[s] + 1
        cases.append((problem.constrain(f'regret("{s}") >= {more}'), [each for each in regrets if each[s] >= more]))
    for each, solutions in cases:
        found = values_of(each)
        assert (found and {s: found["regret"][s] for s in free}) == least(solutions)
        assert found is None or all(found[output][s] == place for s, place in data["fixed"].items())
    return len(stable)


def is_stable_allocation(data, project):
    """Abraham, Irving and Manlove's definition, in the room that the fixed leave."""
    lecturer, lpref, fixed = data["lecturer"], data["lpref"], list(data["fixed"].values())
    on = {p: [s for s in project if project[s] == p] for p in data["Project"]}
    under = {t: [s for p in on if lecturer[p] == t for s in on[p]] for t in lpref}
    places = {p: data["capacity"][p] - fixed.count(p) - len(on[p]) for p in on}
    room = {t: data["quota"][t] - sum(lecturer[p] == t for p in fixed) - len(under[t]) for t in lpref}
    if min(*places.values(), *room.values()) < 0 or any(s not in lpref[t] for t in lpref for s in under[t]):
        return False

    def blocks(s, p, t):
        rivals = on[p] if places[p] == 0 else under[t]
        has_room = places[p] > 0 and (room[t] > 0 or s in under[t])
        return has_room or any(lpref[t].index(s) < lpref[t].index(other) for other in rivals)

    wanted = ((s, p, lecturer[p]) for s in project for p in preferred(data, s, project[s]))
    return not any(s in lpref[t] and blocks(s, p, t) for s, p, t in wanted)


def test_student_project():
    rng, counts = random.Random(1), set()
    for _ in range(80):
        students, projects, lecturers = names("s", rng.randint(1, 5)), names("p", 4), names("t", rng.randint(1, 3))
        data = {
            "Student": students,
            "Project": projects,
            "Lecturer": lecturers,
            "spref": random_lists(rng, students, projects, 0.8),
            "lpref": random_lists(rng, lecturers, students, 0.9),
            "lecturer": {p: rng.choice(lecturers) for p in projects},
            "capacity": {p: rng.choice([0, 1, 1, 1, 2]) for p in projects},
            "quota": {t: rng.randint(1, 3) for t in lecturers},
            **exceptions(rng, students, projects),
        }
        problem = model("student_project").bind(**data)
        stable = [each for each in assignments(data) if is_stable_allocation(data, each)]
        counts.add(assert_least(problem, data, "project", stable, rng))
        assert not lowerings(problem) & {"rounds", "wake"}
    assert counts >= {0, 1, 2}


def district(rng):
    students, schools = names("s", rng.randint(1, 5)), names("c", 3)
    return {
        "Student": students,
        "School": schools,
        "spref": random_lists(rng, students, schools, 0.9),
        "capacity": {c: rng.choice([0, 1, 1, 2, 2, 3]) for c in schools},
        "priority": {s: {c: rng.randint(-1, 2) for c in schools if rng.random() < 0.6} for s in students},
        "ticket": {s: rng.randint(1, 3) for s in students},
    }


def in_order(data, c, students):
    return sorted(students, key=lambda s: (-data["priority"][s].get(c, 0), data["ticket"][s], s))


def admitted(data, c, applicants):
    """Those in the reserves, and those in the other seats."""
    ranked = in_order(data, c, applicants)
    by_group = ([s for s in ranked if data["group"].get(s) == g][:seats] for g, seats in data["reserved"][c].items())
    reserved = [s for group in by_group for s in group]
    seats = data["capacity"][c] - list(data["fixed"].values()).count(c) - len(reserved)
    return reserved, [s for s in ranked if s not in reserved][:seats]


def is_stable_choice(data, school):
    for c in data["School"]:
        seated = {s for s in school if school[s] == c}
        wanting = {s for s in school if c in preferred(data, s, school[s])}
        if {s for part in admitted(data, c, seated | wanting) for s in part} != seated:
            return False
    return True


def test_school_choice():
    rng, counts, cutoffs = random.Random(2), set(), set()
    for _ in range(40):
        data = district(rng)
        data |= exceptions(rng, data["Student"], data["School"]) | {"Group": ["a", "b"]}
        if rng.random() < 0.7:  # schools favour those who like them least, which gives several stable assignments
            data["priority"] = {s: {c: k for k, c in enumerate(wishes)} for s, wishes in data["spref"].items()}
        data["group"] = {s: rng.choice("ab") for s in data["Student"] if rng.random() < 0.7}
        data["reserved"] = {c: {g: int(rng.random() < 0.12 * k) for g in "ab"} for c, k in data["capacity"].items()}
        fixed = list(data["fixed"].values())
        fits = all(sum(data["reserved"][c].values()) + fixed.count(c) <= k for c, k in data["capacity"].items())
        problem = model("school_choice").bind(**data)
        if any(sum(data["reserved"][c].values()) > k for c, k in data["capacity"].items()):
            with pytest.raises(llpdsl.DataError, match="reserves"):
                problem.solve()
            continue
        stable = [each for each in assignments(data) if fits and is_stable_choice(data, each)]
        counts.add(assert_least(problem, data, "school", stable, rng))
        assert not lowerings(problem) & {"rounds", "wake"}
        found = values_of(problem)
        for c in data["School"] if found else ():
            seated = [s for s, place in found["school"].items() if place == c]
            others = admitted(data, c, set(seated) - set(data["fixed"]))[1]
            assert found["filled"][c] == len(seated)
            assert found["cutoff"][c] == (others[-1] if others and len(seated) == data["capacity"][c] else None)
            cutoffs.add(found["cutoff"][c] is None)
    assert counts >= {0, 1, 2} and cutoffs == {True, False}


def top_trading_cycles(data):
    """One cycle at a time."""
    seats, school = dict(data["capacity"]), {}
    while waiting := [s for s in data["Student"] if s not in school]:
        wish = {s: next((c for c in data["spref"][s] if seats[c]), None) for s in waiting}
        if unplaced := [s for s in waiting if wish[s] is None]:
            school |= dict.fromkeys(unplaced)
            continue
        path = [waiting[0]]
        while (following := in_order(data, wish[path[-1]], waiting)[0]) not in path:
            path.append(following)
        for s in path[path.index(following) :]:
            school[s] = wish[s]
            seats[wish[s]] -= 1
    return school


@pytest.mark.parametrize("engine", ["compiled", "reference"])
def test_school_trading(engine):
    rng = random.Random(3)
    for _ in range(60):
        data = district(rng)
        problem = model("school_trading").bind(**data)
        school = values_of(problem, engine=engine)["school"]
        assert school == top_trading_cycles(data)
        assert not lowerings(problem) & {"rounds", "wake"}
        data |= {"fixed": {}, "barred": dict.fromkeys(school, ())}
        for other in assignments(data):
            is_better = all(other[s] in [school[s], *preferred(data, s, school[s])] for s in school) and other != school
            assert not is_better or any(list(other.values()).count(c) > k for c, k in data["capacity"].items())
