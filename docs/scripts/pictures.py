"""Make every picture of the manual: `python docs/scripts/pictures.py`. The two screenshots need Chromium."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import breakset

FOLDER = Path(__file__).parents[1] / "pictures"
BLUE, ORANGE, GREEN, GREY = "#0072b2", "#d55e00", "#009e73", "#777777"
PLACES = {"A": (0, 1.5), "B": (2.4, 1.5), "C": (2.4, -0.5), "D": (0, -0.5)}
RING = ["AB", "BC", "CD", "DA"]


def save(figure: Figure, name: str) -> None:
    """The same bytes on every run."""
    with rc_context({"svg.hashsalt": name, "svg.fonttype": "none"}):
        figure.savefig(FOLDER / name, bbox_inches="tight", metadata={"Date": None, "Creator": None})


def panels(*titles: str) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(3.3 * len(titles), 3.1))
    axes = list(figure.subplots(1, len(titles)))
    for each, title in zip(axes, titles, strict=True):
        each.set(xlim=(-0.6, 3), ylim=(-1, 2), aspect="equal")
        each.set_title(title, fontsize=10)
        each.axis("off")
    return figure, axes


def arrow(axes: Axes, start: object, end: object, colour: str, **style: object) -> None:
    axes.annotate("", end, start, arrowprops={"arrowstyle": "-|>", "color": colour, **style})


def draw_network(axes: Axes, branches: list[str], colours: dict[str, str], dashed: object = ()) -> None:
    """`colours` has the relays to draw, such as `AB`, and the buses that are not white."""
    for u, v in branches:
        axes.plot(
            *zip(PLACES[u], PLACES[v], strict=True), ":" if u + v in dashed else "-", color=GREY, zorder=0
        )
    for bus, place in PLACES.items():
        fill = colours.get(bus, "white")
        box = {"boxstyle": "circle", "facecolor": fill}
        axes.text(
            *place, bus, ha="center", va="center", bbox=box, color="white" if bus in colours else "black"
        )
    for (at, toward), colour in ((name, colour) for name, colour in colours.items() if len(name) == 2):
        start, way = np.array(PLACES[at]), np.subtract(PLACES[toward], PLACES[at])
        way = way / np.linalg.norm(way)
        arrow(axes, start + 0.25 * way, start + 0.75 * way, colour, linewidth=2, mutation_scale=18)


def loop() -> None:
    figure, (left, right) = panels(
        "Each relay waits for the next,\nround the loop",
        "A breakpoint (orange) in each\ndirection ends the wait",
    )
    draw_network(left, RING, dict.fromkeys(RING, BLUE))
    both = dict.fromkeys([*RING, *(branch[::-1] for branch in RING)], BLUE)
    draw_network(right, RING, both | dict.fromkeys(minimum_set(RING), ORANGE))
    save(figure, "loop.svg")


def minimum_set(branches: list[str]) -> list[str]:
    found = breakset.solve(breakset.Network.from_branches([tuple(branch) for branch in branches]))
    return [f"{relay.at}{relay.toward}" for relay in found.breakpoints]


def three_views() -> None:
    branches = [*RING, "AC"]
    broken, relays = minimum_set(branches), [*branches, *(branch[::-1] for branch in branches)]
    figure, (first, second, third) = panels(
        "Ten relays, with three\nbreakpoints in orange",
        "The digraph: without the\nbreakpoints it has no loop",
        "Two trees cover the buses:\n5 − 4 + 2 = 3 breakpoints",
    )
    colour = {relay: ORANGE if relay in broken else BLUE for relay in relays}
    draw_network(first, branches, colour)

    network = breakset.Network.from_branches([tuple(branch) for branch in branches])
    levels, place = breakset.order(network, [":".join(relay) for relay in broken]).levels, {}
    for row, level in enumerate(levels):
        for column, relay in enumerate(level):
            across = 1.2 + 1.15 * (column - (len(level) - 1) / 2)
            place[f"{relay.at}{relay.toward}"] = across, -0.7 + 2.4 * row / (len(levels) - 1)
    for backup in relays:
        box = {"boxstyle": "round", "facecolor": "white", "edgecolor": colour[backup]}
        second.text(*place[backup], "→".join(backup), ha="center", va="center", fontsize=8, bbox=box)
        for primary in (other for other in relays if other[0] == backup[1] and other[1] != backup[0]):
            style = {"linestyle": ":", "alpha": 0.6} if backup in broken else {}
            arrow(second, place[backup], place[primary], colour[backup], shrinkA=10, shrinkB=10, **style)

    cut = [branch for branch in branches if branch in broken or branch[::-1] in broken]
    tree = {"A"}
    for u, v in [branch for branch in branches if branch not in cut] * len(PLACES):
        tree |= {u, v} if tree & {u, v} else set()
    draw_network(third, branches, {bus: GREEN if bus in tree else BLUE for bus in PLACES}, cut)
    save(figure, "three-views.svg")


def gaps() -> None:
    cases = ["case14", "case_ieee30", "case57", "case118", "case300", "case3120sp"]
    methods = {"cutset": BLUE, "lu": GREEN, "coordination-matrix": ORANGE, "dependency": GREY}
    rows, figure = breakset.compare(cases, ["auto", *methods], time_limit=60).rows, Figure(figsize=(7, 2.8))
    assert all(row.proven for row in rows)
    axes = figure.subplots()
    for number, (method, colour) in enumerate(methods.items()):
        values = [100 * row.gap for row in rows if row.method == method]
        label = method + " (reconstructed)" * (method in ("lu", "dependency"))
        bars = axes.bar(np.arange(len(cases)) + 0.21 * (number - 1.5), values, 0.2, label=label, color=colour)
        axes.bar_label(bars, fmt="%.0f", fontsize=7)
    axes.set_xticks(range(len(cases)), cases)
    axes.set(ylabel="Above the minimum (%)", ylim=(0, 135))
    axes.legend(ncols=2, frameon=False, fontsize=8, loc="upper left")
    axes.spines[["top", "right"]].set_visible(False)
    save(figure, "gaps.svg")


def screenshot(page: Path, name: str, height: int) -> None:
    if (chromium := shutil.which("chromium")) is None:
        raise SystemExit(f"{name} needs `chromium` on the PATH")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += f" --disable-component-update --disable-sync --hide-scrollbars --window-size=1100,{height}"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)  # It refuses root otherwise.
    places = [f"--user-data-dir={page.parent / 'browser'}", f"--screenshot={FOLDER / name}", page.as_uri()]
    subprocess.run([chromium, *flags.split(), *places], check=True, capture_output=True)


def reports(folder: Path) -> None:
    breakset.bench("quick", folder)
    breakset.report(folder)
    screenshot(folder / "report.html", "report.png", 760)
    breakset.write_template(folder / "study.xlsx")
    settings = breakset.practice_settings(
        folder / "study.xlsx", breakset.PracticeRules(outages="all", slowest=0.5)
    )
    breakset.write_settings_report(settings, folder / "settings.html")
    screenshot(folder / "settings.html", "settings-report.png", 760)


if __name__ == "__main__":
    loop()
    three_views()
    gaps()
    breakset.write_svg("case14", breakset.solve("case14"), FOLDER / "case14.svg")
    breakset.write_curves(breakset.relay_settings("docr-8bus"), "7", FOLDER / "curves.svg")
    event = breakset.protect_feeder("tian-feeder", "L3", refuse=["e5"])
    breakset.write_feeder_svg(event, FOLDER / "feeder-event.svg")
    with tempfile.TemporaryDirectory() as scratch:
        reports(Path(scratch))
