"""Reading and binding large files, against pandas parsing the same file."""

import tempfile
from pathlib import Path

import numpy as np
from race_timing import agree, duration, installed, timed

import llpdsl


def read_arcs(bench):
    pandas, rng, count = installed("pandas"), np.random.default_rng(1), bench.size(10**7)
    size = max(count // 10, 4)
    tails, heads = np.divmod(rng.permutation(np.unique(rng.integers(size * size, size=count))), size)
    whole, model = rng.integers(1, 10**5, len(tails)), llpdsl.load("bellman_ford")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "arcs.csv")
        for name, weights in (("ints", whole), ("cents", whole / 100), ("17 digits", whole / 7)):
            pandas.DataFrame({"from": tails, "to": heads, "w": weights}).to_csv(path, index=False)
            runs = {"ours": lambda: model.bind(w=path, s=int(tails[0])), "pandas": lambda: pandas.read_csv(path)}
            agree(np.sort(runs["ours"]().data.stored_values("w")), np.sort(weights), "what was written")
            times = bench.in_turns(runs)
            bench.compare(f"{name}, whole", times["ours"], "pandas", times["pandas"], f", {len(tails):,} arcs")


def read_constraints(bench):
    count, rng = bench.size(10**5), np.random.default_rng(1)
    shapes = ("G[{}] >= G[{}] + {}", "G[{}] >= {} => G[{}] >= 5", "start({}) - finish({}) <= {}")
    lines = [shapes[k % 3].format(*row) for k, row in enumerate(rng.integers(count, size=(count, 3)))]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "more.llp")).write_text("\n".join(lines))
        seconds, model = timed(lambda: llpdsl.load("job_scheduling").constrain(path))
    agree(len(model.constraints), count, "what was written")
    bench.record("load", f"{duration(seconds):>9} for {count:,} constraints", seconds=seconds)


ITEMS = {item.__name__: item for item in (read_arcs, read_constraints)}
