"""Races the compiled models against C++, libraries and plain loops, on the same data in one run.

Answers must agree. A ratio is our median time over the peer's, so lower is better. `solve` times a bound model that
has been solved before; `whole` times bind and solve together, against a peer that starts from the same arrays.
Compiling is left out, except from `startup`. Peers need g++ and pip install -e '.[bench]'; a missing one is skipped.
"""

import argparse
import json
import sys
import time
import traceback
from pathlib import Path

import race_claims
import race_libraries
import race_models
import race_own_programs
import race_reading
import race_startup
from race_timing import Bench, Missing, machine

GROUPS = {
    "models": race_models.ITEMS,
    "libraries": race_libraries.ITEMS,
    "claims": race_claims.ITEMS,
    "own": race_own_programs.ITEMS,
    "reading": race_reading.ITEMS,
    "startup": race_startup.ITEMS,
}
ITEMS = {name: item for items in GROUPS.values() for name, item in items.items()}


def parse_options():
    listing = "\n".join(f"  {group}: {' '.join(items)}" for group, items in GROUPS.items())
    parser = argparse.ArgumentParser(
        description=__doc__, epilog=f"groups and items:\n{listing}", formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the work (default 1)")
    parser.add_argument("--repeats", type=int, default=3, help="turns for each contestant (default 3)")
    parser.add_argument("--json", type=Path, metavar="FILE", help="write every figure")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the ratios")
    parser.add_argument("names", nargs="*", metavar="NAME", help="items or groups (default all)")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in ITEMS | GROUPS]:
        parser.error(f"there is no item `{unknown[0]}`. There are:\n{listing}")
    if options.scale < 0.001 or options.repeats < 1:
        parser.error("the scale is at least 0.001, and the repeats at least 1")
    return options


def main():
    options, began = parse_options(), time.perf_counter()
    about = machine() | {"scale": options.scale, "repeats": options.repeats}
    print(", ".join(f"{key} {value}" for key, value in about.items()), flush=True)
    figures, failed, durations = [], [], {}
    for name in dict.fromkeys(item for given in options.names or GROUPS for item in GROUPS.get(given, [given])):
        bench, start = Bench(name, options.scale, options.repeats, figures), time.perf_counter()
        try:
            ITEMS[name](bench)
        except Missing as missing:
            bench.skip(missing)
        except Exception as error:  # one item's failure must not cost the figures of the rest
            traceback.print_exc()
            bench.record("FAILED", f"{type(error).__name__}: {error}")
            failed.append(name)
        durations[name] = round(time.perf_counter() - start, 1)
        if options.json:
            options.json.write_text(json.dumps(about | {"figures": figures, "durations": durations}, indent=1))
    if options.plot:
        from race_plot import draw

        draw(figures, about, options.plot)
    print(f"{time.perf_counter() - began:.0f} s in all" + (f"; failed: {' '.join(failed)}" if failed else ""))
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
