"""Times the searches on couples with complete random lists, against one bind and solve.

python tests/benchmarks/explore.py [COUPLES]
"""

import statistics
import sys
import time

import numpy as np

import llpdsl

EGALITARIAN = "sum{regret(m) + rank(wife(m), m) | m in Man}"


def market(couples):
    rng = np.random.default_rng(1)
    return {side: rng.permuted(np.tile(np.arange(couples), (couples, 1)), axis=1) for side in ("mpref", "wpref")}


def timed(work):
    began = time.perf_counter()
    answer = work()
    return time.perf_counter() - began, answer


def main(couples):
    model, arrays = llpdsl.load("stable_marriage"), market(couples)
    lists = {side: ranking.tolist() for side, ranking in arrays.items()}
    searches = {
        "greatest": llpdsl.greatest,
        "egalitarian": lambda problem: llpdsl.minimize(problem, EGALITARIAN),
    }
    for search in searches.values():  # fills the cache of kernels
        search(model.bind(**market(250)))
    plain = {
        form: statistics.median(timed(lambda given=given: model.bind(**given).solve())[0] for _ in range(9))
        for form, given in (("arrays", arrays), ("lists", lists))
    }
    print(f"{couples:,} couples; bind and solve:", ", ".join(f"{s * 1000:.1f} ms from {f}" for f, s in plain.items()))
    problem, answers = model.bind(**arrays), {}
    for name, search in searches.items():
        seconds, answers[name] = timed(lambda search=search: search(problem))
        ratios = ", ".join(f"{seconds / each:.0f} times that from {form}" for form, each in plain.items())
        print(f"{name}: {seconds:.2f} s and {answers[name].stats['solves']:,} solves; {ratios}")
    husbands = model.bind(mpref=arrays["wpref"], wpref=arrays["mpref"]).solve()["wife"]
    assert (husbands[answers["greatest"]["wife"]] == np.arange(couples)).all(), "not the woman-optimal matching"


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
