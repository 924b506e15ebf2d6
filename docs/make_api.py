"""Write docs/api.md from the docstrings: `python docs/make_api.py`. A test fails if it is out of date."""

import ast
import inspect
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import breakset
from breakset.instances import generators

PAGE = Path(__file__).with_name("api.md")
INTRODUCTION = """# Python reference

Every name in `breakset.__all__`, and the generators. `python docs/make_api.py` writes this page from the
docstrings. [Commands and Python](commands.md) says which function does which job.
"""


def page() -> str:
    """The whole page."""
    exported = [getattr(breakset, name) for name in breakset.__all__]
    classes = [item for item in exported if inspect.isclass(item)]
    sections = {
        "Functions": [item for item in exported if item not in classes],
        "Classes": [item for item in classes if not issubclass(item, Exception | Warning)],
        "Errors and warnings": [item for item in classes if issubclass(item, Exception | Warning)],
        "`breakset.instances.generators`": [getattr(generators, name) for name in generators.__all__],
    }
    blocks = [INTRODUCTION.strip()]
    for title, items in sections.items():
        blocks += [f"## {title}", *(block for item in items for block in _entry(item))]
    return "\n\n".join(blocks) + "\n"


def _entry(item: Any) -> Iterator[str]:
    node = ast.parse(textwrap.dedent(inspect.getsource(item))).body[0]
    yield f"### `{item.__name__}`"
    if isinstance(node, ast.FunctionDef):
        yield _code([_call(item, node)])
        yield inspect.getdoc(item) or ""
        return
    assert isinstance(node, ast.ClassDef)
    yield inspect.getdoc(item) or ""
    if bases := [f"`{name}`" for name in map(ast.unparse, node.bases) if name != "Pictured"]:
        yield f"A kind of {' and '.join(bases)}."
    fields = [
        f"{ast.unparse(member.target)}: {ast.unparse(member.annotation)}"
        for member in node.body
        if isinstance(member, ast.AnnAssign) and not ast.unparse(member.target).startswith("_")
    ]
    if fields:
        yield _code(fields)
    members = [m for m in node.body if isinstance(m, ast.FunctionDef) and not m.name.startswith("_")]
    if members:
        yield "\n".join(map(_member, members))


def _member(node: ast.FunctionDef) -> str:
    is_property = any("property" in ast.unparse(decorator) for decorator in node.decorator_list)
    names = ", ".join(a.arg for a in (*node.args.args[1:], *node.args.kwonlyargs))
    summary = " ".join((ast.get_docstring(node) or "").split())
    return f"- `{node.name}{'' if is_property else f'({names})'}`: {summary}"


def _call(function: Any, node: ast.FunctionDef) -> str:
    """The signature without the parameters' types, and with each default as its value."""
    signature = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    returns = ast.unparse(node.returns).strip("'") if node.returns else "None"
    return textwrap.fill(f"{node.name}{inspect.Signature(bare)} -> {returns}", 106, subsequent_indent="    ")


def _code(lines: list[str]) -> str:
    return textwrap.indent("\n".join(lines), "    ")


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
