"""Random instances and constraints for the bundled models. A constraint is its text and a test on a plain value."""

import functools

import llpdsl

bundled = functools.cache(llpdsl.load)


def names(prefix, count):
    return [f"{prefix}{k}" for k in range(count)]


def rows(weights, unit=1):
    return [[*pair, weight * unit] for pair, weight in weights.items()]


def values_of(problem, **options):
    """None if the problem is infeasible."""
    solution = problem.solve(time_limit=120, **options)
    if solution.status == "infeasible":
        return None
    return {name: solution.result(name).nested() for name in solution.names}


def lowerings(problem):
    return {rule["lowering"] for rule in problem.plan()["rules"]}


def random_lists(rng, owners, members, density):
    return {a: [b for b in rng.sample(members, len(members)) if rng.random() < density] for a in owners}


def two_sides(rng, most=4):
    """Every other market has opposed sides, as random lists seldom have more than one stable matching."""
    opposed = rng.random() < 0.5
    sizes = [rng.randint(3, most)] * 2 if opposed else [rng.randint(1, most), rng.randint(1, most)]
    left, right = names("m", sizes[0]), names("w", sizes[1])
    density = rng.choice([0.9, 1, 1] if opposed else [0.3, 0.7, 1])
    proposers, receivers = random_lists(rng, left, right, density), random_lists(rng, right, left, density)
    if opposed:
        for w, suitors in receivers.items():
            suitors.sort(key=lambda m, w=w: -[*proposers[m], w].index(w))
    return proposers, receivers


def some(rng, choices):
    return rng.sample(choices, rng.choice([0, 1, 1, 2, 3]))


def texts(constraints):
    return [text for text, _ in constraints]


def meets(constraints, value):
    return all(test(value) for _, test in constraints)


def place_constraints(rng, cell, members, most):
    """Tests on a dict of places in the members' lists."""
    a, b, c = (rng.choice(members) for _ in range(3))
    k, other = rng.randint(1, most), rng.randint(1, most)
    return [
        (f'{cell}["{a}"] >= {cell}["{b}"]', lambda at: at[a] >= at[b]),
        (f'{cell}["{b}"] = {cell}["{c}"]', lambda at: at[b] == at[c]),
        (f'{cell}["{c}"] >= {k}', lambda at: at[c] >= k),
        (f'{cell}["{a}"] <= {other}', lambda at: at[a] <= other),
        (f'{cell}["{b}"] >= {k} => {cell}["{a}"] >= {other}', lambda at: at[b] < k or at[a] >= other),
    ]


def pair_constraints(rng, partner, left, right):
    """Tests on a dict of partners."""
    a, b, x, y = rng.choice(left), rng.choice(left), rng.choice(right), rng.choice(right)
    return [
        (f'{partner}("{a}") != "{x}"', lambda of: of[a] != x),
        (f'{partner}("{b}") != "{y}"', lambda of: of[b] != y),
        (f'{partner}("{b}") = "{x}"', lambda of: of[b] == x),
    ]


def least(vectors):
    """The dict that is below all the others, which a lattice must have. None if there are none."""
    if not vectors:
        return None
    meet = {key: min(vector[key] for vector in vectors) for key in vectors[0]}
    assert meet in vectors
    return meet
