"""Measures a bundled model: against its peers, on one thread and two, at a tenth of the size, and in memory."""

from dataclasses import replace
from functools import partial

from race_memory import input_bytes, peak_beyond_input
from race_serial import serial_share
from race_timing import Missing, agree, duration, first_solve, solve
from race_workloads import WORKLOADS, Peers

import llpdsl


def flat(value):
    return value.values if isinstance(value, llpdsl.Ragged) else value


def checked_peers(bench, workload, solution):
    try:
        peers = workload.peers()
    except Missing as missing:
        bench.skip(f"{missing}, so there is no peer and the answer is not checked")
        return Peers("", None)
    for missing in peers.missing:
        bench.skip(missing)
    agree(flat(solution[peers.output]), peers.answer, " and ".join(peers.solve | peers.whole))
    return peers


def against(bench, measure, ours, peers):
    """Times `ours`, which has `measure` among its names, in turns with every variant of every peer."""
    times = bench.in_turns(ours | {(peer, k): run for peer, runs in peers.items() for k, run in enumerate(runs)})
    for peer, runs in peers.items():
        bench.compare(measure, times[measure], peer, min(times[peer, k] for k in range(len(runs))))
    if not peers:
        bench.record(measure, f"{duration(times[measure]):>9}", seconds=times[measure])
    return times


def report_growth(bench, times, work, stats, small_stats):
    growth = times["solve"] / times["tenth"]
    text = f"{growth:.1f} x the time ({duration(times['tenth'])}) for {work:.1f} x the input"
    bench.record("growth", text, growth=growth, input_growth=work, tenth_seconds=times["tenth"])
    if "entries" in stats and "entries" in small_stats:
        large, small = 1e9 * times["solve"] / stats["entries"], 1e9 * times["tenth"] / small_stats["entries"]
        text = f"{large:.1f} ns for each of {stats['entries']:,} = {large / small:.2f} x at a tenth ({small:.1f} ns)"
        bench.record("entry traversed", text, nanoseconds=large, tenth_nanoseconds=small)


def report_memory(bench, workload, small):
    peak, given = peak_beyond_input(workload.model, workload.inputs, small.inputs), input_bytes(workload.inputs)
    each = peak / workload.count
    text = f"{peak / 1e6:.1f} MB beyond the input = {each:.1f} bytes per {workload.unit} = {peak / given:.2f} x input"
    bench.record("memory", text, bytes=peak, bytes_each=each, input_bytes=given)


def race_model(make, bench):
    workload, small = make(bench), make(replace(bench, scale=bench.scale / 10))
    bench.record("size", f"{workload.model}, {workload.unit} count {workload.count:,}", count=workload.count)
    model = llpdsl.load(workload.model)
    problem, tenth = model.bind(**workload.inputs), model.bind(**small.inputs)
    small_stats, solution = first_solve(tenth).stats, first_solve(problem)
    peers = checked_peers(bench, workload, solution)

    ours = {"solve": partial(solve, problem), "one thread": partial(solve, problem, 1), "tenth": partial(solve, tenth)}
    traversed = {}
    for schedule in workload.schedules:
        scheduled = first_solve(problem, schedule=schedule)
        agree(scheduled["G"], solution["G"], "the default schedule")
        ours[schedule], traversed[schedule] = partial(solve, problem, schedule=schedule), scheduled.stats["entries"]
    times = against(bench, "solve", ours, peers.solve)
    speedup = times["one thread"] / times["solve"]
    text = f"{speedup:.2f} x as fast as one ({duration(times['one thread'])})"
    bench.record("two threads", text, speedup=speedup, one_thread_seconds=times["one thread"])
    for schedule, entries in traversed.items():
        rate = entries / times[schedule]
        text = f"{duration(times[schedule]):>9}, {rate / 1e6:,.1f} million list entries a second"
        bench.record(schedule, text, seconds=times[schedule], entries_a_second=rate)
    report_growth(bench, times, workload.count / small.count, solution.stats, small_stats)

    whole = {"whole": lambda: solve(model.bind(**workload.inputs))}
    against(bench, "whole", whole, peers.whole)
    shares = [serial_share(run, bench.repeats) for run in (ours["solve"], whole["whole"])]
    bench.record("serial share", "{:.0%} of the solve, {:.0%} of the whole".format(*shares), shares=shares)
    report_memory(bench, workload, small)


ITEMS = {make.__name__: partial(race_model, make) for make in WORKLOADS}
