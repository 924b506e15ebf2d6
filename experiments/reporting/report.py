"""Writes the report of a study into its folder."""

import json
from base64 import b64encode
from dataclasses import dataclass
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from breakset.experiments.reporting.markup import (
    Column,
    Entry,
    Table,
    latex,
    latex_text,
    markdown,
    markdown_text,
    printable,
)
from breakset.experiments.reporting.plots import Plot, plots
from breakset.experiments.reporting.tables import tables
from breakset.experiments.storing.results import StudyResults
from breakset.experiments.storing.results_csv import write_csv
from breakset.experiments.storing.store import reading
from breakset.models.base.errors import InputError
from breakset.models.base.files import write_whole
from breakset.models.solution import Solution

# Parts that only some studies have. One left from an earlier state of the study would mislead.
_OPTIONAL = (
    *(
        f"tables/{name}.{kind}"
        for name in ("failures", "published", "seeds", "pairs-size", "pairs-time")
        for kind in ("md", "tex")
    ),
    *(
        f"plots/{name}.{kind}"
        for name in ("profile-size", "profile-time", "profile-proof", "gap-time", "progress", "scaling")
        for kind in ("svg", "pdf")
    ),
)


@dataclass(frozen=True)
class Report:
    """The `files` written for `results`."""

    results: StudyResults
    files: tuple[Path, ...]


def cautions(results: StudyResults) -> list[str]:
    """What a reader must know before trusting the tables."""
    unfinished = f"This study is not finished. Runs still missing: {results.missing}."
    return [unfinished] * bool(results.missing) + list(results.warnings)


def write_report(results: StudyResults, sets: bool = False) -> Report:
    """Write CSV, tables, plots, and the whole as HTML, Markdown and LaTeX; with `sets`, every set too."""
    folder, made, drawn = results.folder, tables(results), plots(results)
    contents: dict[str, str | bytes] = {
        "report.html": _html(results, made, drawn),
        "report.md": _markdown(results, made, drawn),
        "report.tex": _latex(results, made, drawn),
    }
    for table in made:
        contents |= {f"tables/{table.name}.md": markdown(table), f"tables/{table.name}.tex": latex(table)}
    for plot in drawn:
        contents |= {f"plots/{plot.name}.svg": plot.svg, f"plots/{plot.name}.pdf": plot.pdf}
    try:
        for name in ("tables", "plots", *["sets"] * sets):
            (folder / name).mkdir(exist_ok=True)
        for name in set(_OPTIONAL) - contents.keys():
            (folder / name).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", error.filename) from error
    write_csv(results, folder / "results.csv")
    for name, content in contents.items():
        write_whole(folder / name, content)
    files = [folder / name for name in ("results.csv", *contents)]
    return Report(results, tuple(files + (_write_sets(results) if sets else [])))


def _write_sets(results: StudyResults) -> list[Path]:
    files = {}
    with reading(results.folder) as store:
        for run in results.runs:
            if (found := store.breakpoints(run.key)) is not None:
                solution = Solution(
                    instance=results.instances[run.instance].name,
                    method=results.methods[run.method].spelling,
                    status="optimal" if run.status == "optimal" else "feasible",
                    breakpoints=found,
                    cost=run.size,
                    lower_bound=run.lower_bound,
                    seconds=run.seconds,
                    seed=run.seed,
                    stopped_by="time limit" if run.at_limit else None,
                )
                files[run.key] = results.folder / "sets" / f"{run.key}.json"
                write_whole(files[run.key], json.dumps(solution.to_dict()) + "\n")
    return list(files.values())


def _extent(results: StudyResults) -> str:
    failed = sum(run.size is None for run in results.runs)
    return (
        f"Instances: {len(results.instances)}. Methods: {len(results.methods)}. "
        f"Runs: {len(results.runs)}, of which {failed} gave no valid set."
    )


def _html(results: StudyResults, made: list[Table], drawn: list[Plot]) -> str:
    def classes(entry: Entry, column: Column) -> str | None:
        return " ".join(name for name, value in (vars(entry) | vars(column)).items() if value is True) or None

    jinja = Environment(
        autoescape=True,
        trim_blocks=True,
        undefined=StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    template = (Path(__file__).parent / "templates" / "report.html").read_text(encoding="utf-8")
    return jinja.from_string(template).render(
        title=results.title,
        extent=_extent(results),
        warnings=cautions(results),
        tables=made,
        plots=drawn,
        classes=classes,
        base64=lambda data: b64encode(data).decode(),
    )


def _markdown(results: StudyResults, made: list[Table], drawn: list[Plot]) -> str:
    parts = [f"# {markdown_text(results.title)}\n", f"{_extent(results)}\n"]
    parts += [f"**{markdown_text(warning)}**\n" for warning in cautions(results)]
    parts += map(markdown, made)
    parts += [f"## {plot.title}\n\n![{plot.title}](plots/{plot.name}.svg)\n\n{plot.note}\n" for plot in drawn]
    return "\n".join(parts)


def _latex(results: StudyResults, made: list[Table], drawn: list[Plot]) -> str:
    lines = [
        r"\documentclass[a4paper]{article}",
        r"\usepackage[margin=2cm]{geometry}",
        r"\usepackage{booktabs,graphicx,float}",
        r"\setlength{\belowcaptionskip}{6pt}",
        r"\begin{document}",
        rf"\section*{{{latex_text(results.title)}}}",
        _extent(results),
        *(rf"\par\textbf{{{latex_text(warning)}}}" for warning in cautions(results)),
        # Fixed in place: LaTeX can hold back only so many floats.
        *(latex(table, placement="H") for table in made),
    ]
    for plot in drawn:
        picture = rf"\includegraphics[width=0.9\linewidth]{{plots/{plot.name}.pdf}}"
        caption = rf"\caption{{{latex_text(f'{plot.title}. {plot.note}')}}}"
        lines += [r"\begin{figure}[H]\centering", picture, caption, r"\end{figure}"]
    return "\n".join([*lines, r"\end{document}", ""])
