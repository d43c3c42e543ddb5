"""Races against what a Python user would otherwise call, from plain lists to the partners, at sizes they can do."""

import sys

import race_data as data
from race_timing import THREADS, Missing, WrongAnswer, agree, installed, solve, timed

import llpdsl

MODULES = {"matching": "matching.games", "algmatch": "algmatch", "CP-SAT": "ortools.sat.python.cp_model"}


def race(bench, ours, peers, note):
    """The peers are slow, so they get no untimed run: each timed one is checked."""
    answer = ours()
    for name, peer in peers.items():

        def checked(name=name, peer=peer):
            agree(answer, peer(), name)

        try:
            installed(MODULES[name])
        except Missing as missing:
            bench.skip(missing)
            continue
        times = bench.in_turns({"ours": ours, name: checked})
        bench.compare("whole", times["ours"], name, times[name], note)


def numbered(partners, prefix, n):
    """algmatch names its players "m0", "w3" and so on, and gives "" for nobody."""
    return [int(partner[1:]) if (partner := partners[f"{prefix}{k}"]) else llpdsl.NONE for k in range(n)]


def allow_deep_copies():
    """`matching` copies its players recursively, through their lists."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), 100_000))


def python_marriage(bench):
    n, model = bench.size(300, 2), llpdsl.load("stable_marriage")
    men, women = (dict(enumerate(side.tolist())) for side in data.complete_marriage(n))

    def with_matching():
        allow_deep_copies()
        pairs = installed("matching.games").StableMarriage.create_from_dictionaries(men, women).solve()
        wives = {man.name: wife.name for man, wife in pairs.items()}
        return [wives[man] for man in men]

    def with_algmatch():
        problem = installed("algmatch").StableMarriageProblem(dictionary={"men": men, "women": women})
        return numbered(problem.get_stable_matching()["man_sided"], "m", n)

    def ours():
        return solve(model.bind(mpref=men, wpref=women))["wife"]

    race(bench, ours, {"matching": with_matching, "algmatch": with_algmatch}, f", {n} couples")


def python_hospitals(bench):
    n, model = bench.size(2000), llpdsl.load("hospitals_residents")
    *sides, places = data.residency(n, bench.size(40))
    residents, hospitals = (dict(enumerate(data.as_python(side))) for side in sides)
    capacity = dict(enumerate((places + 1).tolist()))  # `matching` takes no capacity of 0

    def with_matching():
        allow_deep_copies()
        game = installed("matching.games").HospitalResident.create_from_dictionaries(residents, hospitals, capacity)
        placed = {resident.name: hospital.name for hospital, held in game.solve().items() for resident in held}
        return [placed.get(resident, llpdsl.NONE) for resident in residents]

    def with_algmatch():
        wards = {h: {"capacity": capacity[h], "preferences": hospitals[h]} for h in hospitals}
        given = {"residents": residents, "hospitals": wards}
        problem = installed("algmatch").HospitalResidentsProblem(dictionary=given)
        return numbered(problem.get_stable_matching()["resident_sided"], "r", n)

    def ours():
        return solve(model.bind(rpref=residents, hpref=hospitals, capacity=capacity))["hospital"]

    race(bench, ours, {"matching": with_matching, "algmatch": with_algmatch}, f", {n:,} residents")


def least_regret_by_cp_sat(men, women, barred, ordered):
    """The usual formulation, with a Boolean for each pair. The least total regret is the man-optimal solution."""
    cp_model, people = installed(MODULES["CP-SAT"]), range(len(men))
    model = cp_model.CpModel()
    wed = [[model.new_bool_var("") for _ in people] for _ in people]
    for k in people:
        model.add_exactly_one(wed[k])
        model.add_exactly_one(row[k] for row in wed)
    for m, wishes in enumerate(men):
        for place, w in enumerate(wishes):
            rivals = women[w][: women[w].index(m)]
            model.add_bool_or([wed[m][v] for v in wishes[: place + 1]] + [wed[i][w] for i in rivals])
    regret = [sum(place * wed[m][w] for place, w in enumerate(men[m])) for m in people]
    for m, w in barred:
        model.add(wed[m][w] == 0)
    for worse, better in ordered:
        model.add(regret[worse] >= regret[better])
    model.minimize(sum(regret))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = THREADS, 60
    searching, status = timed(lambda: solver.solve(model))
    if status != cp_model.OPTIMAL:
        raise WrongAnswer(f"CP-SAT ended as {solver.status_name(status)}")
    return [next(w for w in people if solver.value(wed[m][w])) for m in people], searching


def cp_sat(bench):
    """Pairs of the man-optimal matching are barred and regrets ordered, in ways that the woman-optimal one meets."""
    installed(MODULES["CP-SAT"])
    n, model = max(12, bench.size(100, 3)), llpdsl.load("stable_marriage")
    men, women = (side.tolist() for side in data.complete_marriage(n))
    lists = {"mpref": dict(enumerate(men)), "wpref": dict(enumerate(women))}
    first = solve(model.bind(**lists))["wife"].tolist()
    husbands = solve(model.bind(mpref=lists["wpref"], wpref=lists["mpref"]))["wife"].tolist()
    last = [husbands.index(m) for m in range(n)]
    barred = [(m, first[m]) for m in range(n) if first[m] != last[m]][:3]
    by_regret = sorted(range(n), key=lambda m: men[m].index(last[m]))
    ordered = [(by_regret[-1 - k], by_regret[k]) for k in range(3)]
    constraints = [f"wife({m}) != {w}" for m, w in barred] + [f"regret({a}) >= regret({b})" for a, b in ordered]
    searches = []

    def ours():
        return solve(model.constrain(constraints).bind(**lists))["wife"]

    def theirs():
        wives, searching = least_regret_by_cp_sat(men, women, barred, ordered)
        searches.append(searching)
        return wives

    race(bench, ours, {"CP-SAT": theirs}, f", {n} couples, {len(constraints)} constraints")
    bench.record("CP-SAT search", f"{min(searches):.3f} s without building its model", peer_seconds=min(searches))


ITEMS = {item.__name__: item for item in (python_marriage, python_hospitals, cp_sat)}
