"""The plots of a report, each as SVG and PDF."""

import io
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from breakset.experiments.reporting import scores
from breakset.experiments.reporting.markup import printable
from breakset.experiments.reporting.wording import method_name
from breakset.experiments.storing.results import Cell, StudyResults, StudyRun

# Okabe and Ito's colours, with dashes and markers, tell methods apart for colour-blind readers and in print.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "osD^vP<>p*h"
_STYLE = {
    "text.parse_math": False,
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.grid": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e6e6e6",
    "svg.fonttype": "none",
    "svg.hashsalt": "breakset",
    "pdf.fonttype": 42,
}
_EARLIEST = 1e-4
_PANELS = 4


@dataclass(frozen=True)
class Plot:
    """`name` is for file names."""

    name: str
    title: str
    note: str
    svg: bytes
    pdf: bytes


def plots(results: StudyResults) -> list[Plot]:
    """Every plot that has something to show. The user's own matplotlib settings are not used."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        return [
            Plot(
                name, title, note, _saved(figure, "svg", Date=None), _saved(figure, "pdf", CreationDate=None)
            )
            for name, title, note, figure in _figures(results)
        ]


def _saved(figure: Figure, kind: str, **metadata: None) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, metadata=metadata)
    figure.set_layout_engine("none")  # Laid out once for both formats.
    return buffer.getvalue()


def _figures(results: StudyResults) -> Iterator[tuple[str, str, str, Figure]]:
    if all(run.size is None for run in results.runs):
        return
    profiles = (
        ("size", "set size", scores.size_of, "set is within a factor of the smallest"),
        (
            "time",
            "time to the best set",
            scores.time_to_best,
            "time to the best set is within a factor of the least",
        ),
        ("proof", "time to a proof", scores.time_to_proof, "time to a proof is within a factor of the least"),
    )
    for name, measure, function, meaning in profiles:
        if (figure := _profile(results, function, measure)) is not None:
            note = f"The share of runs whose {meaning} on their instance. A failed run never is."
            yield f"profile-{name}", f"Performance profile: {measure}", note, figure
    note = "The mean over all runs of (size − best) / best, capped at 100%. A run without a set counts 100%."
    yield "gap-time", "Gap against time", note, _gap_against_time(results)
    note = "The largest instances, and each method's first seed. Thick lines are sets, thin ones bounds."
    yield "progress", "Set and bound against time", note, _progress(results)
    note = "Means over the seeds. A cross at the time limit stands for a method with a failed run."
    yield "scaling", "Scaling with the size of the instance", note, _scaling(results)


def _short(name: str, width: int) -> str:
    text = printable(name)
    return text if len(text) <= width else f"{text[: width // 2 - 1]}…{text[-width // 2 :]}"


def _look(place: int) -> dict[str, Any]:
    return {"color": _COLOURS[place % len(_COLOURS)], "linestyle": _DASHES[place % len(_DASHES)]}


def _canvas(
    results: StudyResults, rows: int = 1, columns: int = 1, markers: bool = False
) -> tuple[Figure, list[Axes]]:
    names = [_short(method_name(method), 80) for method in results.methods.values()]
    across = max(1, min(len(names), 5, 80 // (max(map(len, names)) + 8)))
    figure = Figure(
        figsize=(6.5, 0.7 + 2.5 * rows + 0.2 * math.ceil(len(names) / across)), layout="constrained"
    )
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    handles = [Line2D([], [], **(_dots(k) if markers else _look(k))) for k in range(len(names))]
    legend = figure.legend(
        handles, ["name"] * len(names), loc="outside lower center", ncols=across, frameon=False
    )
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)  # Given as a label, a name that starts with an underscore may be dropped.
    return figure, axes


def _dots(place: int) -> dict[str, Any]:
    marker = _MARKERS[place % len(_MARKERS)]
    return _look(place) | {
        "linestyle": "none",
        "marker": marker,
        "markersize": 4.5,
        "markerfacecolor": "none",
    }


def _logarithmic(axes: Axes, side: str) -> None:
    """Call this once the data is drawn."""
    axes.set(**{f"{side}scale": "log"})
    axis = axes.xaxis if side == "x" else axes.yaxis
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(NullLocator())


def _steps(axes: Axes, points: Sequence[tuple[float, float]], end: float, **look: Any) -> None:
    if points:
        axes.step(
            [*(x for x, _ in points), end], [*(y for _, y in points), points[-1][1]], where="post", **look
        )


def _profile(results: StudyResults, measure: Callable[[Cell, StudyRun], float], title: str) -> Figure | None:
    ratios = scores.performance_ratios(results, measure)
    finite = [ratio for values in ratios.values() for ratio in values if ratio < math.inf]
    if not finite:
        return None
    figure, (axes,) = _canvas(results)
    end = max(max(finite), 1.05) ** 1.08
    for place, values in enumerate(ratios.values()):
        shares = {1.0: 0.0} | {
            ratio: 100 * k / len(values) for k, ratio in enumerate(values, 1) if ratio < math.inf
        }
        _steps(axes, list(shares.items()), end, **_look(place))
    axes.set(xlim=(1, end), ylim=(-2, 102), xlabel=f"Factor over the best: {title}", ylabel="Runs (%)")
    if end > 5:
        _logarithmic(axes, "x")
    return figure


def _span(runs: Sequence[StudyRun]) -> tuple[float, float]:
    moments = [run.seconds for run in runs] + [run.trace[0][0] for run in runs if run.trace]
    return max(_EARLIEST, min(moments)) / 1.5, max(10 * _EARLIEST, *moments) * 1.5


def _gap_scale(axes: Axes, highest: float) -> None:
    axes.set_yscale("symlog", linthresh=1, linscale=0.7)
    axes.set_yticks([0, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000])
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.set(ylim=(-0.1, 1.3 * max(highest, 1)), ylabel="Gap to the best set (%)")


def _gap_against_time(results: StudyResults) -> Figure:
    figure, (axes,) = _canvas(results)
    start, end = _span([run for run in results.runs if run.size is not None])
    for place, method in enumerate(results.methods):
        curve = scores.mean_gap_curve(results, method)
        _steps(axes, [(max(seconds, start), 100 * gap) for seconds, gap in curve], end, **_look(place))
    axes.set(xlim=(start, end), xlabel="Time (s)")
    _logarithmic(axes, "x")
    _gap_scale(axes, 100)
    return figure


def _progress(results: StudyResults) -> Figure:
    solved = {run.instance for run in results.runs if run.size is not None}
    shown = sorted((i for i in results.instances.values() if i.label in solved), key=lambda i: i.relays)[
        -_PANELS:
    ]
    figure, panels = _canvas(results, math.ceil(len(shown) / 2), min(2, len(shown)))
    for axes in panels[len(shown) :]:
        axes.set_visible(False)
    for axes, instance in zip(panels, shown, strict=False):
        cells = results.row(instance.label)
        start, end = _span([run for cell in cells for run in cell.runs if run.size is not None])
        for place, cell in enumerate(cells):
            for run in cell.runs[:1]:
                sizes = [(max(at, start), size) for at, size, _ in run.trace if size is not None]
                bounds = [(max(at, start), bound) for at, _, bound in run.trace if bound]
                _steps(axes, sizes, end, marker="o", markersize=3, markevery=[len(sizes) - 1], **_look(place))
                _steps(axes, bounds, end, linewidth=0.6, **_look(place))
        low, high = axes.get_ylim()
        axes.set(xlim=(start, end), xlabel="Time (s)", ylabel="Breakpoints", title=_short(instance.label, 40))
        axes.set_ylim(min(low, high - 2), max(high, low + 2))
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
        _logarithmic(axes, "x")
    return figure


def _scaling(results: StudyResults) -> Figure:
    figure, (time_axes, gap_axes) = _canvas(results, columns=2, markers=True)
    gap_axes.sharex(time_axes)
    highest = 0.0
    for place, (label, method) in enumerate(results.methods.items()):
        cells = [(max(1, cell.instance.relays), cell) for cell in results.column(label) if not cell.missing]
        whole = [(relays, cell) for relays, cell in cells if not cell.faults]
        failed = [relays for relays, cell in cells if cell.faults]
        times = [max(_EARLIEST, fmean(cell.charged_seconds)) for _, cell in whole]
        gaps = [cell.instance.gaps(fmean(cell.sizes))[0] for _, cell in whole]
        percents = [math.nan if gap is None else 100 * gap for gap in gaps]
        time_axes.plot([relays for relays, _ in whole], times, **_dots(place))
        time_axes.plot(failed, [method.time_limit] * len(failed), "x", color=_look(place)["color"])
        gap_axes.plot([relays for relays, _ in whole], percents, **_dots(place))
        highest = max([highest, *percents])
    relays = [max(1, instance.relays) for instance in results.instances.values()]
    time_axes.set(xlim=(min(relays) / 1.5, max(relays) * 1.5), xlabel="Relays", ylabel="Time (s)")
    gap_axes.set(xlabel="Relays")
    _logarithmic(time_axes, "x")
    _logarithmic(time_axes, "y")
    _gap_scale(gap_axes, highest)
    return figure
