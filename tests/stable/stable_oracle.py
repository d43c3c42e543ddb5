"""Random problems, and their answers by trying everything. Shares no code with the package."""

import itertools


def shuffled(random, items, keep=1.0):
    kept = [item for item in items if random.random() < keep]
    random.shuffle(kept)
    return kept


def opposed_lists(random, jobs, machines, keep):
    """Machines tend to want the jobs that want them least, which makes for many rotations."""
    score = {(i, j): random.random() for i in jobs for j in machines}
    noise = random.choice([0, 0.2, 5])
    jpref = {i: sorted(shuffled(random, machines, keep), key=lambda j: score[i, j]) for i in jobs}
    mpref = {
        j: sorted(shuffled(random, jobs, keep), key=lambda i: noise * random.random() - score[i, j]) for j in machines
    }
    return jpref, mpref


def random_market(random, side=4, largest=2):
    balanced = random.random() < 0.7
    jobs = [f"j{k}" for k in range(side if balanced else random.randint(1, side))]
    machines = [f"m{k}" for k in range(side if balanced else random.randint(1, side))]
    size = [random.randint(int(balanced), largest) for _ in jobs]
    capacity = shuffled(random, size) if balanced else [random.randint(0, largest) for _ in machines]
    jpref, mpref = opposed_lists(random, jobs, machines, random.choice([1, 1, 0.8]))
    pairs = list(itertools.product(jobs, machines))
    return {
        "size": dict(zip(jobs, size, strict=True)),
        "capacity": dict(zip(machines, capacity, strict=True)),
        "jpref": jpref,
        "mpref": mpref,
        "limit": [[i, j, random.randint(0, largest)] for i, j in shuffled(random, pairs, random.choice([0, 0.3]))],
        "cost": [[i, j, random.randint(-9, 9)] for i, j in pairs],
    }


def random_people(random, count):
    people = [f"p{k}" for k in range(count)]
    keep = random.choice([1, 1, 0.8])
    if random.random() < 0.5:
        return {p: shuffled(random, [q for q in people if q != p], keep) for p in people}
    score = {}
    for p, q in itertools.combinations(people, 2):
        score[p, q] = random.random()
        score[q, p] = 1 - score[p, q]
    return {p: sorted(shuffled(random, [q for q in people if q != p], keep), key=lambda q: score[p, q]) for p in people}


def edge_limits(size, pref, limit=()):
    """For each pair that list each other, named once, the most that it can hold."""
    order = {vertex: k for k, vertex in enumerate(size)}
    most = {(v, w): min(size[v], size[w]) for v in size for w in pref[v] if v in pref[w] and order[v] < order[w]}
    for v, w, bound in limit:
        for edge in {(v, w), (w, v)} & most.keys():
            most[edge] = min(most[edge], bound)
    return most


def is_stable(size, pref, most, x):
    held = {v: {} for v in size}
    for (v, w), amount in x.items():
        if not 0 <= amount <= most[v, w]:
            return False
        held[v][w] = held[w][v] = amount
    if any(sum(held[v].values()) > size[v] for v in size):
        return False

    def wants(v, w):
        return sum(held[v].get(other, 0) for other in pref[v][: pref[v].index(w) + 1]) < size[v]

    return not any(x.get((v, w), 0) < most[v, w] and wants(v, w) and wants(w, v) for v, w in most)


def stable_allocations(size, pref, most):
    """Every stable allocation in whole numbers, without its zeros."""
    edges, left, x = list(most), dict(size), {}

    def fill(k):
        if k == len(edges):
            if is_stable(size, pref, most, x):
                yield {edge: amount for edge, amount in x.items() if amount}
            return
        v, w = edges[k]
        for amount in range(min(most[v, w], left[v], left[w]) + 1):
            x[v, w] = amount
            left[v] -= amount
            left[w] -= amount
            yield from fill(k + 1)
            left[v] += amount
            left[w] += amount

    return list(fill(0))


def as_one_graph(market):
    """The first three arguments of `is_stable`."""
    size, pref = market["size"] | market["capacity"], market["jpref"] | market["mpref"]
    return size, pref, edge_limits(size, pref, market.get("limit", ()))


def stable_matchings(pref):
    size = dict.fromkeys(pref, 1)
    return [
        dict.fromkeys(pref) | dict(x.keys()) | {w: v for v, w in x}
        for x in stable_allocations(size, pref, edge_limits(size, pref))
    ]


def amounts(answer):
    """An answer's `x` in the form of `stable_allocations`."""
    return {(i, j): amount for i, row in answer.to_dict()["values"]["x"].items() for j, amount in row.items() if amount}


def random_network(random, gates):
    """Outputs are wired to inputs at random, also of the same gate."""
    written = [f"w{k}" for k in range(2 * gates)]
    free = random.randint(0, 3)
    read = shuffled(random, written)[free:]
    inputs = {f"in{k}": random.choice([0, 1, 1]) for k in range(2 * gates - len(read))}
    read = shuffled(random, read + list(inputs))
    return {
        "inputs": inputs,
        "gates": [{"in": read[k : k + 2], "out": written[k : k + 2]} for k in range(0, 2 * gates, 2)],
    }


def next_state(network, state):
    following = dict(network["inputs"])
    for gate in network["gates"]:
        a, b = (state[wire] for wire in gate["in"])
        following.update(zip(gate["out"], (a & ~b, b & ~a), strict=True))
    return following


def every_state(network):
    written = [wire for gate in network["gates"] for wire in gate["out"]]
    for values in itertools.product((0, 1), repeat=len(written)):
        yield network["inputs"] | dict(zip(written, values, strict=True))


def settled_outputs(network):
    state, seen = next(every_state(network)), []
    while state not in seen:
        seen.append(state)
        state = next_state(network, state)
    read = {wire for gate in network["gates"] for wire in gate["in"]}
    return {wire: value for wire, value in state.items() if wire not in read}
