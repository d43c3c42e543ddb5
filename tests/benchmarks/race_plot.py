"""Draws every ratio of a run on one logarithmic axis, with wins to the left of 1 and losses to the right."""

from matplotlib.figure import Figure
from matplotlib.patches import Patch
from race_claims import PLAIN
from race_timing import multiple

FASTER, SLOWER = "#2a78b5", "#d9622b"
SECTIONS = ("Against hand-written C++", "Against libraries", "Against a plain numba loop", "Against our plain solve")
SECTION_OF = {"C++": SECTIONS[0], "numba loop": SECTIONS[2], PLAIN: SECTIONS[3]}


def rows_by_section(figures):
    """A row is a label and its bars: an item's solve and whole against one peer share a row."""
    sections = {title: {} for title in SECTIONS}
    for figure in (figure for figure in figures if "ratio" in figure):
        title = SECTION_OF.get(figure["peer"], SECTIONS[1])
        detail = {SECTIONS[1]: f" / {figure['peer']}", SECTIONS[3]: f": {figure['measure']}"}.get(title, "")
        sections[title].setdefault(figure["item"] + detail, []).append(figure)
    return {title: rows for title, rows in sections.items() if rows}


def draw_bar(axes, y, figure):
    ratio = figure["ratio"]
    colour, opacity = SLOWER if ratio > 1 else FASTER, 0.45 if figure["measure"].endswith("whole") else 1
    axes.barh(y, ratio - 1, left=1, height=0.4, color=colour, alpha=opacity, linewidth=0)
    axes.annotate(
        ("over " if figure.get("stopped") else "") + multiple(ratio),
        (ratio, y),
        xytext=(3 if ratio > 1 else -3, 0),
        textcoords="offset points",
        ha="left" if ratio > 1 else "right",
        va="center",
        fontsize=7,
    )


def draw(figures, about, path):
    sections = rows_by_section(figures)
    if not sections:
        print("no ratio was measured, so there is nothing to draw")
        return
    heights = [len(rows) + 0.2 for rows in sections.values()]
    picture = Figure(figsize=(9, 1.3 + 0.3 * sum(heights) + 0.35 * len(heights)), layout="constrained")
    panels = picture.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    for axes, (title, rows) in zip(panels, sections.items(), strict=True):
        for y, bars in enumerate(rows.values()):
            for k, figure in enumerate(bars):
                draw_bar(axes, y + 0.42 * (k - (len(bars) - 1) / 2), figure)
        axes.set_yticks(range(len(rows)), list(rows), fontsize=8)
        axes.set(xscale="log", ylim=(len(rows) - 0.4, -0.6))
        axes.set_title(title, loc="left", fontsize=10, fontweight="bold")
        axes.axvline(1, color="black", linewidth=0.8)
        axes.grid(axis="x", color="0.9")
        axes.set_axisbelow(True)
        axes.tick_params(which="both", length=0)
        axes.spines[:].set_visible(False)
    ratios = [1, *(figure["ratio"] for figure in figures if "ratio" in figure)]
    panels[-1].set(xlim=(min(ratios) / 4, max(ratios) * 4), xlabel="our time / their time (lower is better)")
    panels[-1].xaxis.set_major_formatter("{x:g}")
    key = [Patch(color=FASTER, label="faster"), Patch(color=SLOWER, label="slower")]
    key += [Patch(color="0.3", label="solve"), Patch(color="0.3", alpha=0.45, label="bind and solve")]
    picture.legend(handles=key, loc="outside lower center", ncols=4, frameon=False)
    picture.suptitle(f"llpdsl on {about['threads']} threads of {about['cpu']}, scale {about['scale']:g}", fontsize=10)
    picture.savefig(path, dpi=130)
