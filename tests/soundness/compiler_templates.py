"""Templates that reach the lowerings and the rewrites. A new one needs a template here, or the tests fail."""

import itertools
from types import SimpleNamespace

from brute_force import INF, Case, Var, ranged, template
from language_templates import ints, way_of

THREE = (1, 2, 3)


def lists(rng, shortest=0):
    return [rng.sample(THREE, rng.randint(shortest, 3)) for _ in THREE]


def place(entries, member):
    return entries.index(member) + 1 if member in entries else INF


def positions(declaration, last):
    return Var("G", declaration, list(range(1, last + 1)), (3,))


@template
def arcs(shape, rng):
    way, w = (
        way_of(shape),
        {pair: rng.randint(-2, 2) for pair in itertools.permutations(THREE, 2) if rng.random() < 0.5},
    )
    w = w or {(1, 2): 1}
    order, best = (">=", "max") if way > 0 else ("<=", "min")
    text = shape.choice(
        [f"G[j] {order} {best}{{G[i] + w[i, j] | i in pre(j)}}", f"forall i in pre(j): G[j] - w[i, j] {order} G[i]"]
    )

    def holds(G):
        return all(way * G[j] >= way * (G[i] + weight) for (i, j), weight in w.items())

    inputs = "n: int; pre(j): list of 1..n; w[i, j]: int for all i in pre(j)"
    data = {"n": 3, "w": [[*arc, weight] for arc, weight in w.items()]}
    G = Var(
        "G", f"G[j in 1..n]: int {'rising initially 0' if way > 0 else 'falling initially 4'}", [*range(5)][::way], (3,)
    )
    return Case([G], [text], holds, inputs, data, has_later_solutions=False)


@template
def shortest_paths_from_below(shape, rng):
    w = {pair: rng.randint(1, 2) for pair in itertools.permutations(THREE, 2) if rng.random() < 0.5} or {(1, 2): 1}
    s = rng.choice(THREE)

    def holds(G):
        return all(j == s or G[j] >= min((G[i] + v for (i, k), v in w.items() if k == j), default=INF) for j in G)

    inputs = "n: int; pre(j): list of 1..n; w[i, j]: int for all i in pre(j); s: 1..n"
    data = {"n": 3, "w": [[*arc, weight] for arc, weight in w.items()], "s": s}
    G = Var("G", "G[j in 1..n]: int or inf", [*range(5), INF], (3,))
    text = "j != s => G[j] >= min{G[i] + w[i, j] | i in pre(j)}"
    return Case([G], [text], holds, inputs, data, has_later_solutions=False)


@template
def best_within_a_threshold(shape, rng):
    start, fee, word = ints(rng, 3, 0, 4), ints(rng, 3, 0, 2), shape.choice(["<", "<="])
    finish = [each + rng.randint(1, 2) for each in start]

    def holds(G):
        before = [(i, j) for i in G for j in G if finish[i - 1] + (word == "<") <= start[j - 1]]
        return all(G[j] >= G[i] + fee[j - 1] for i, j in before)

    text = f"G[j] >= max{{G[i] + fee[j] | i in 1..3, finish[i] {word} start[j]}}"
    inputs = "start[j in 1..3]: int; finish[j in 1..3]: int; fee[j in 1..3]: int"
    return Case([ranged("G", 0, 5, 1, (3,))], [text], holds, inputs, {"start": start, "finish": finish, "fee": fee})


@template
def proposals(shape, rng):
    mine, theirs, room = lists(rng), lists(rng), ints(rng, 3, 0, 2)
    # A rule that asks only who is there now is trusted, and ends where the one with lasting claims does.
    has_quotas, lasts = shape.number % 2, shape.number % 4 < 2
    has_come = "position(mine(i), choice(j)) <= G[i]" if lasts else "choice(i) = choice(j)"
    rivals = f"{has_come} and rank(choice(j), i) < rank(choice(j), j)"
    beaten = f"count{{i | i in 1..n, {rivals}}} >= room[choice(j)]" if has_quotas else f"exists i in 1..n: {rivals}"
    sections = (
        "always: choice(a) = mine(a)[G[a]]; rank(h, a) = position(theirs(h), a)\n"
        f"forbidden: rank(choice(j), j) = inf or {beaten}\nadvance: G[j] := G[j] + 1"
    )

    def is_content(G, j):
        if G[j] > len(mine[j - 1]):
            return G[j] == len(mine[j - 1]) + 1
        h = mine[j - 1][G[j] - 1]
        rank = {i: place(theirs[h - 1], i) for i in G}
        ahead = sum(place(mine[i - 1], h) <= G[i] and rank[i] < rank[j] for i in G)
        return rank[j] < INF and ahead < (room[h - 1] if has_quotas else 1)

    inputs = "n: int; mine(j): list of 1..n; theirs(j): list of 1..n; room[j]: int"
    data = {"n": 3, "mine": mine, "theirs": theirs, "room": room}
    G = positions("G[j in 1..n]: 1..len(mine(j)) + 1", 4)
    return Case([G], [], lambda G: all(is_content(G, j) for j in G), inputs, data, sections, has_later_solutions=lasts)


@template
def trading_cycles(shape, rng):
    """The answer is the core: no group can do better with its own houses."""
    pref = [rng.sample(THREE, 3) for _ in THREE]

    def holds(G):
        if len({pref[j - 1][G[j] - 1] for j in G}) < 3:
            return False
        groups = [group for size in THREE for group in itertools.combinations(THREE, size)]
        gains = (
            [G[j] - place(pref[j - 1], house) for j, house in zip(group, houses, strict=True)]
            for group in groups
            for houses in itertools.permutations(group)
        )
        return not any(min(each) >= 0 and max(each) > 0 for each in gains)

    sections = (
        "always: house(a) = pref(a)[G[a]]; trading = cycles(house)\n"
        "forbidden: j not in trading and house(j) in trading\nadvance: G[j] := G[j] + 1"
    )
    G, inputs = positions("G[j in 1..n]: 1..len(pref(j))", 3), "n: int; pref(j): list of 1..n"
    return Case([G], [], holds, inputs, {"n": 3, "pref": pref}, sections, has_later_solutions=False)


@template
def loops_to_rewrite(shape, rng):
    """One program for the rewrites of loops, since each kernel takes long to compile."""
    links, key, k = lists(rng), ints(rng, 3, 0, 3), rng.randint(0, 3)
    ensure = [
        "G[j] >= max{G[i] - 1 | i in S, j in links(i)}",
        "G[j] >= sum{G[i] - 1 | i in S} - k - 2",
        "G[j] >= count{i | i in {h | h in S, key[h] > key[j]}, G[i] > 0}",
        "G[j] >= position(sort{i by key[i] | i in links(j)}, j) mod 9 or j not in links(j)",
        "G[j] >= sum{G[i] | i in links(j), position(links(j), i) < k} - 3",
    ]

    def holds(G):
        return all(
            all(G[j] >= G[i] - 1 for i in G if j in links[i - 1])
            and G[j] >= sum(G.values()) - 3 - k - 2
            and G[j] >= sum(key[i - 1] > key[j - 1] and G[i] > 0 for i in G)
            and (j not in own or G[j] >= place(sorted(own, key=lambda i: (key[i - 1], i)), j))
            and G[j] >= sum(G[i] for i in own[: max(0, k - 1)]) - 3
            for j, own in enumerate(links, 1)
        )

    G = Var("G", "G[j in S]: 0..4 rising", list(range(5)), (3,))
    inputs = "links(j in S): list of S; key[j in S]: int; k: int\nsets: S"
    data = {"S": list(THREE), "links": dict(enumerate(links, 1)), "key": dict(enumerate(key, 1)), "k": k}
    return Case([G], ensure, holds, inputs, data)


@template
def near_and_best(shape, rng):
    a, gain = ints(rng, 3, 0, 2), [ints(rng, 3, 0, 3) for _ in THREE]
    ensure = [
        "G[j] >= max{G[i] - a[j] | i in 1..n, (i - j) ^ 2 <= 1}",
        "G[j] >= count{k | k in 1..n, exists i in 1..n: a[k] < gain[j, i] - a[i]}",
    ]

    def holds(G):
        best = [max(g - each for g, each in zip(row, a, strict=True)) for row in gain]
        near = all(G[j] >= G[i] - a[j - 1] for i in G for j in G if abs(i - j) <= 1)
        return near and all(G[j] >= sum(each < best[j - 1] for each in a) for j in G)

    G = Var("G", "G[j in 1..n]: 0..4 rising", list(range(5)), (3,))
    data = {"n": 3, "a": a, "gain": {(j, i): gain[j - 1][i - 1] for j in THREE for i in THREE}}
    return Case([G], ensure, holds, "n: int; a[j in 1..n]: int; gain[j in 1..n, i in 1..n]: int", data)


@template
def places_in_lists(shape, rng):
    wishes, least = [rng.sample(THREE, 3) for _ in THREE], ints(rng, 3, 1, 3)
    ensure = ["position(wishes(j), wishes(j)[G[j]]) >= least[j]", "G[2] >= G[1]"]

    def holds(G):
        return G[2] >= G[1] and all(G[j] >= least[j - 1] for j in G)

    inputs, G = "wishes(j in 1..n): list of 1..n; least[j]: int", positions("G[j in 1..n]: 1..len(wishes(j))", 3)
    return Case([G], ensure, holds, inputs, {"wishes": wishes, "least": least})


@template
def greedy_colours(shape, rng):
    """A trusted rule. Each cell waits for its earlier neighbours, and then takes the first colour that is free."""
    earlier = [[i for i in range(1, j) if rng.random() < 0.7] for j in THREE]
    sections = (
        "forbidden: G[j] = 0 and forall i in earlier(j): G[i] != 0\n"
        "advance: G[j] := min{c | c in 1..3, forall i in earlier(j): G[i] != c}"
    )

    def holds(G):
        return all(G[j] == min(set(THREE) - {G[i] for i in earlier[j - 1]}) for j in G)

    G, data = Var("G", "G[j in 1..n]: 0..3", [0, *THREE], (3,)), {"n": 3, "earlier": earlier}
    return Case([G], [], holds, "n: int; earlier(j): list of 1..n", data, sections, has_later_solutions=False)


@template
def tables_filled_in_order(shape, rng):
    w, v = ints(rng, 2, 0, 2), ints(rng, 2, 0, 2)
    text, bound = shape.choice(
        [
            (
                "i > 1 and j > w[i] => D[i, j] >= D[i - 1, j - w[i]] + v[i]",
                lambda D, i, j: i == 1 or j <= w[1] or D[i, j] >= D[1, j - w[1]] + v[1],
            ),
            ("j < 2 => D[i, j + 1] >= D[i, j] + v[i]", lambda D, i, j: j == 2 or D[i, 2] >= D[i, 1] + v[i - 1]),
        ]
    )

    def holds(D):
        return all(bound(D, i, j) and D[i, j] >= w[j - 1] * (i == 1) for i, j in D)

    init, inputs = "init: D[i, j] := if i = 1 then w[j] else 0", "w[i in 1..2]: 0..2; v[i in 1..2]: int"
    return Case([ranged("D", 0, 4, 1, (2, 2))], [text], holds, inputs, {"w": w, "v": v}, init)


@template
def thresholds_of_neighbours(shape, rng):
    adj, t = lists(rng), ints(rng, 3, 0, 2)
    text, is_forced = [
        ("count{i | i in adj(j), x[i]} >= t[j] => x[j]", lambda x, j: sum(x[i] for i in adj[j - 1]) >= t[j - 1]),
        ("count{i | i in adj(j), not x[i]} < t[j] => x[j]", lambda x, j: sum(not x[i] for i in adj[j - 1]) < t[j - 1]),
        (
            "sum{t[i] + 1 | i in adj(j), x[i]} >= t[j] => x[j]",
            lambda x, j: sum(t[i - 1] + 1 for i in adj[j - 1] if x[i]) >= t[j - 1],
        ),
    ][shape.number % 3]
    x = Var("x", "x[j in 1..n]: bool rising", [0, 1], (3,))
    inputs, data = "n: int; adj(j): list of 1..n; t[j]: int", {"n": 3, "adj": adj, "t": t}
    return Case([x], [text], lambda x: all(x[j] or not is_forced(x, j) for j in x), inputs, data)


@template
def closure_of_a_relation(shape, rng):
    pre, e = lists(rng), [[rng.random() < 0.25 for _ in THREE] for _ in THREE]
    text, is_forced = [
        ("(exists k in 1..n: x[i, k] and x[k, j]) => x[i, j]", lambda x, i, j: any(x[i, k] and x[k, j] for k in THREE)),
        (
            "(exists p in pre(i): x[p, j]) and j != i => x[i, j]",
            lambda x, i, j: j != i and any(x[p, j] for p in pre[i - 1]),
        ),
        (
            "j > 1 and x[i, j - 1] and not e[j, i] => x[i, j]",
            lambda x, i, j: j > 1 and x[i, j - 1] and not e[j - 1][i - 1],
        ),
    ][shape.number % 3]

    def holds(x):
        return all(x[i, j] or not (e[i - 1][j - 1] or is_forced(x, i, j)) for i, j in x)

    x = Var("x", "x[i in 1..n, j in 1..n]: bool rising initially e[i, j]", [0, 1], (3, 3))
    return Case([x], [text], holds, "n: int; pre(j): list of 1..n; e[i, j]: bool", {"n": 3, "pre": pre, "e": e})


@template
def trading_with_capacities(shape, rng):
    """The answer is that of the textbook's top trading cycles, in which one cycle leaves at a time."""
    pref, room = {s: rng.sample((1, 2), rng.randint(0, 2)) for s in THREE}, dict(enumerate(ints(rng, 2, 0, 2), 1))
    order = {c: rng.sample(THREE, 3) for c in room}
    seat, free = {}, dict(room)
    while waiting := [s for s in THREE if s not in seat]:
        wish = {s: next((c for c in pref[s] if free[c]), None) for s in waiting}
        path = [s for s in waiting if wish[s] is None][:1] or waiting[:1]
        while wish[path[-1]] and len(set(path)) == len(path):
            path.append(next(s for s in order[wish[path[-1]]] if s in waiting))
        for s in set(path[path.index(path[-1]) :]):
            seat[s] = wish[s]
            free[wish[s]] = free.get(wish[s], 1) - 1

    def holds(G, gone):
        return all(gone[s] and G[s] == min(place(pref[s], seat[s]), len(pref[s]) + 1) for s in G)

    sections = """always: school(a) = pref(a)[G[a]]
        open(c) = count{i | gone[i], school(i) = c} < room[c]
        best(c) = sort{i by position(order(c), i) | not gone[i]}[1]
        points(a) = if not gone[a] and school(a) != none and open(school(a)) then best(school(a)) else none
forbidden: not gone[s] and (points(s) = none or s in cycles(points))
advance: if school(s) = none or open(school(s)) then gone[s] := true else G[s] := G[s] + 1"""
    vars_ = [positions("G[s in S]: 1..len(pref(s)) + 1", 3), Var("gone", "gone[s in S]: bool", [0, 1], (3,))]
    inputs = "pref(s in S): list of C; order(c in C): list of S; room[c in C]: 0..maxint\nsets: S, C"
    data = {"S": list(THREE), "C": [1, 2], "pref": pref, "order": order, "room": room}
    return Case(vars_, [], holds, inputs, data, sections, has_later_solutions=False)


@template
def real_sums_over_lists(shape, rng):
    pre = {j: [i for i in range(1, j) if rng.random() < 0.8] for j in THREE}
    share, own = ({j: rng.choice(values) for j in THREE} for values in ((0.0, 2.0, 2.0), (0, 1)))

    def holds(x):
        return all(x[j] >= own[j] + sum(share[i] / 2 * x[i] for i in pre[j]) for j in x)

    x = Var("x", "x[j in S]: real rising", [0.0, 1.0, 2.0, 3.0, 4.0], (3,))
    inputs = "pre(j in S): list of S; share[j in S]: real; own[j in S]: int\nsets: S"
    data = {"S": list(THREE), "pre": pre, "share": share, "own": own}
    text = "x[j] >= own[j] + sum{share[i] / 2 * x[i] | i in pre(j)}"
    return Case([x], [text], holds, inputs, data, has_later_solutions=False)


@template
def paths_through_a_matrix(shape, rng):
    c = [ints(rng, 2, -1, 3) for _ in range(2)]
    way, text, join = [
        (-1, "D[i, j] <= min{D[i, k] + D[k, j] | k in 1..n}", lambda D, i, k, j: D[i, k] + D[k, j]),
        (1, "forall k in 1..n: D[i, j] >= min(D[i, k], D[k, j])", lambda D, i, k, j: min(D[i, k], D[k, j])),
        (-1, "forall k in 1..n: D[i, j] <= D[i, k] + c[k, j]", lambda D, i, k, j: D[i, k] + c[k - 1][j - 1]),
    ][shape.number % 3]

    def holds(D):
        bounds = ((D[i, j], bound) for i, j in D for bound in (c[i - 1][j - 1], join(D, i, 1, j), join(D, i, 2, j)))
        return all(way * cell >= way * bound for cell, bound in bounds)

    declaration = f"D[i in 1..n, j in 1..n]: int {'rising' if way > 0 else 'falling'} initially c[i, j]"
    D, place_ = Var("D", declaration, list(range(-1, 4))[::way], (2, 2)), "model" if shape.number < 3 else ""
    return Case([D], [text], holds, "n: int; c[i, j]: int", {"n": 2, "c": c}, place=place_, has_later_solutions=False)


@template
def proposals_with_ties(shape, rng):
    """The answer is that of rounds in which all who are refused by their whole tie go on to the next."""
    pairs = list(itertools.product(THREE, (1, 2)))
    mine, theirs = ({pair: rng.randint(1, 3) for pair in pairs} for _ in range(2))
    answer = {m: min(mine[m, 1], mine[m, 2]) for m in THREE}

    def is_refused(m, w):
        return any(i != m and mine[i, w] <= answer[i] and theirs[i, w] <= theirs[m, w] for i in THREE)

    def is_forbidden(m):
        return answer[m] < INF and all(is_refused(m, w) for w in (1, 2) if mine[m, w] == answer[m])

    while moving := list(filter(is_forbidden, THREE)):
        answer |= {m: min((mine[m, w] for w in (1, 2) if mine[m, w] > answer[m]), default=INF) for m in moving}
    sections = """init: G[m] := min{mine[m, w] | w in mlist(m)}
always: proposed(a, w) = mine[a, w] <= G[a] and a in wlist(w)
        refused(a, w) = a not in wlist(w) or exists i in wlist(w): i != a and proposed(i, w)
                        and theirs[w, i] <= theirs[w, a]
forbidden: forall w in mlist(m): mine[m, w] = G[m] => refused(m, w)
advance: G[m] := min{mine[m, w] | w in mlist(m), mine[m, w] > G[m]}"""
    inputs = """mlist(m in M): list of W; wlist(w in W): list of M
        mine[m in M, w in W]: int for all w in mlist(m); theirs[w in W, m in M]: int for all m in wlist(w)
sets: M, W"""
    data = {"M": list(THREE), "W": [1, 2], "mine": [[m, w, mine[m, w]] for m, w in pairs]}
    data["theirs"] = [[w, m, theirs[m, w]] for m, w in pairs]
    G = Var("G", "G[m in M]: int or inf", [*THREE, INF], (3,))
    return Case([G], [], lambda G: answer == G, inputs, data, sections, has_later_solutions=False)


def bounds(name, *forms):
    """Registers a template for `G[j] >= text`, from pairs (text, function of the data `d`, the cells and `j`)."""

    def function(shape, rng):
        pairs = {pair: rng.randint(0, 2) for pair in itertools.product(THREE, THREE) if rng.random() < 0.5}
        d = SimpleNamespace(w=pairs or {(1, 2): 1}, k=rng.randint(0, 3))
        d.a, d.key, d.head = (dict(enumerate(ints(rng, 3, *ends), 1)) for ends in ((-1, 2), (0, 3), (1, 3)))
        text, bound = forms[shape.number % len(forms)]
        inputs = "n: int; k: int; a[j]: int; key[j]: int; head[j]: 1..n; w[i, j]: int = 0"
        data = vars(d) | {"n": 3, "w": [[*pair, value] for pair, value in d.w.items()]}
        G = Var("G", "G[j in 1..n]: 0..5 rising", list(range(6)), (3,))
        case = Case([G], [f"G[j] >= {text}"], lambda G: all(G[j] >= bound(d, G, j) for j in G), inputs, data)
        case.place = "model" if shape.number < len(forms) else ""  # no table holds the literals of an added constraint
        return case

    function.__name__ = name
    template(function)


def most(values):
    return max(values, default=-INF)


bounds(
    "over_a_range",
    ("sum{a[i] | i in 1..j} + 1", lambda d, G, j: sum(d.a[i] for i in G if i <= j) + 1),
    (
        "sum{a[i] | i in head[j]..j, key[i] > 0}",
        lambda d, G, j: sum(d.a[i] for i in G if d.head[j] <= i <= j and d.key[i]),
    ),
    ("min{key[i] | i in j..n}", lambda d, G, j: min(d.key[i] for i in G if i >= j)),
    ("count{i | i in 1..n, i < j, a[i] > 0}", lambda d, G, j: sum(d.a[i] > 0 for i in G if i < j)),
    ("sum{G[i] | i in 1..j - 1} + a[j]", lambda d, G, j: sum(G[i] for i in G if i < j) + d.a[j]),
)
bounds(
    "over_sorted_keys",
    ("count{i | i in 1..n, key[i] < key[j] + k}", lambda d, G, j: sum(d.key[i] < d.key[j] + d.k for i in G)),
    ("sum{a[i] | i in 1..n, key[i] = key[j]}", lambda d, G, j: sum(d.a[i] for i in G if d.key[i] == d.key[j])),
    ("count{i | i in 1..n, key[i] <= G[head[j]]}", lambda d, G, j: sum(d.key[i] <= G[d.head[j]] for i in G)),
)
bounds(
    "joined_by_a_key",
    ("max{G[i] + a[i] | i in 1..n, head[i] = j}", lambda d, G, j: most(G[i] + d.a[i] for i in G if d.head[i] == j)),
    (
        "sum{G[i] div 2 + a[j] | i in 1..n, key[i] = key[j]}",
        lambda d, G, j: sum(G[i] // 2 + d.a[j] for i in G if d.key[i] == d.key[j]),
    ),
    (
        "max{G[i] + a[j] | i in 1..n, key[j] - k <= key[i], key[i] < key[j]}",
        lambda d, G, j: most(G[i] + d.a[j] for i in G if d.key[j] - d.k <= d.key[i] < d.key[j]),
    ),
)
bounds(
    "over_sparse_pairs",
    ("sum{w[i, j] | i in 1..n}", lambda d, G, j: sum(d.w.get((i, j), 0) for i in G)),
    ("max{G[i] + a[j] | i in 1..n, w[i, j] > 0}", lambda d, G, j: most(G[i] + d.a[j] for i in G if d.w.get((i, j)))),
    (
        "sum{w[j, i] * G[i] | i in 1..n} div 4 + a[j]",
        lambda d, G, j: sum(d.w.get((j, i), 0) * G[i] for i in G) // 4 + d.a[j],
    ),
)
bounds(
    "a_loop_over_inputs",
    (
        "max{G[i] + sum{a[h] * key[i] | h in 1..n} - 2 | i in 1..n, i != j}",
        lambda d, G, j: most(G[i] + sum(d.a.values()) * d.key[i] - 2 for i in G if i != j),
    ),
    (
        "G[head[j]] - 1 + count{h | h in 1..n, a[h] * a[j] > 0}",
        lambda d, G, j: G[d.head[j]] - 1 + sum(d.a[h] * d.a[j] > 0 for h in G),
    ),
)
bounds(
    "respelt_conditions",
    (
        "sum{if not (G[i] + 1 <= key[j]) then 1 else 0 | i in 1..n}",
        lambda d, G, j: sum(G[i] >= d.key[j] for i in G),
    ),
    (
        "(if count{i | i in 1..n, G[i] > key[j]} + 1 > 1 then 3 else min(a[j], 3))",
        lambda d, G, j: 3 if any(G[i] > d.key[j] for i in G) else d.a[j],
    ),
    (
        "sum{1 | i in 1..n, i + 1 > j, G[i] >= k} + a[j]",
        lambda d, G, j: sum(G[i] >= d.k for i in G if i >= j) + d.a[j],
    ),
)
bounds(
    "shared_loops_and_ties",
    (
        "count{i | h in 1..n, i in 1..h, G[h] > k} div 2 + a[j]",
        lambda d, G, j: sum(h for h in G if G[h] > d.k) // 2 + d.a[j],
    ),
    (
        "count{i | i in 1..n, key[i] < key[j] or (key[i] = key[j] and i < j)}",
        lambda d, G, j: sum((d.key[i], i) < (d.key[j], j) for i in G),
    ),
)
