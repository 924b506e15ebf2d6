"""A method's options: how they are spelled, and checking them against its function's keyword parameters.

Inline, options read `name[key=value,...]`. A list joins its items with `+`, and so does a table its
`key:value` pairs.
"""

import inspect
import math
import re
import types
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any, Literal, Union, cast, get_args, get_origin, get_type_hints

from breakset.models.base.errors import InputError, suggestion

_WORDS = {"true": True, "false": False, "none": None}
_NOUNS: dict[object, str] = {bool: "true or false", float: "a number", str: "text", type(None): "none"}


def split_methods(text: str) -> list[str]:
    """The methods of `a,b[x=1,y=2]`: commas between brackets do not separate them."""
    if not re.fullmatch(r"[^\[\]]*(\[[^\[\]]*\][^\[\]]*)*", text):
        raise InputError(
            f"the brackets of {text!r} do not pair up; write options as cutset[tree=dfs,trees=5]"
        )
    return [item.strip() for item in re.findall(r"(?:[^,\[]|\[[^\]]*\])+", text) if item.strip()]


def parse(inline: str, method: str) -> dict[str, object]:
    """The options of `key=value,...`, as text."""
    options: dict[str, object] = {}
    for item in filter(str.strip, inline.split(",")):
        key, sign, value = (part.strip() for part in item.partition("="))
        if not (key and sign):
            raise InputError(f"{method}: write each option as name=value, and a list as 1+2+3, not {item!r}")
        if key in options:
            raise InputError(f"{method}: option {key!r} is given twice")
        options[key] = value
    return options


def spell(value: object) -> str:
    """An option's value as it is written inline."""
    if isinstance(value, Mapping):
        return "+".join(f"{spell(key)}:{spell(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return "+".join(map(spell, value))
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace("e+", "e")
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def takes_run(function: Callable[..., object]) -> bool:
    """Whether the second parameter is for the run: it has that name, or is positional with no default."""
    second = list(inspect.signature(function).parameters.values())[1:2]
    return any(
        p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD) and (p.name == "run" or p.default is p.empty)
        for p in second
    )


def parameters(function: Callable[..., object]) -> dict[str, inspect.Parameter]:
    """The parameters after the problem and the run, each with its type: as annotated, or its default's."""
    try:
        hints = get_type_hints(function)
    except (NameError, TypeError):
        hints = {}
    found = {}
    for p in list(inspect.signature(function).parameters.values())[1 + takes_run(function) :]:
        if p.kind not in (p.POSITIONAL_ONLY, p.VAR_POSITIONAL):
            implied = type(p.default) if type(p.default) in (bool, float, str) else Any
            found[p.name] = p.replace(annotation=hints.get(p.name, implied))
    return found


def checked(
    given: Mapping[str, object], known: Mapping[str, inspect.Parameter], method: str, counts: bool
) -> dict[str, object]:
    """`given` in the types that `known` asks for, sorted by name. With `counts`, whole numbers start at 1."""
    named = {key: p for key, p in known.items() if p.kind != p.VAR_KEYWORD}
    options = {}
    for key, value in sorted(given.items()):
        if key not in named and len(named) == len(known):
            offer = f"; its options are {', '.join(named)}" if named else "; it has none"
            raise InputError(f"{method} has no option {key!r}{suggestion(key, named) or offer}")
        kind = named[key].annotation if key in named else Any
        try:
            options[key] = _convert(value, kind, counts)
        except (ValueError, OverflowError):
            raise InputError(f"{method}: {key} must be {describe(kind, counts)}, not {value!r}") from None
    for key, p in named.items():
        if p.default is p.empty and key not in options:
            raise InputError(f"{method} needs the option {key!r}")
    return options


def describe(kind: Any, counts: bool) -> str:
    """The values of a type, in words."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Literal:
        return ", ".join(map(spell, arguments))
    if origin in (Union, types.UnionType):
        return " or ".join(describe(argument, counts) for argument in arguments if argument is not type(None))
    if _is(origin or kind, Mapping):
        return "a table such as 3:1+7:-1"
    if _is(origin or kind, Iterable) and kind is not str:
        return "a list such as 1+2+3"
    if kind is int:
        return "a whole number from 1" if counts else "a whole number"
    return _NOUNS.get(kind, "any value")


def _is(kind: Any, base: type) -> bool:
    return isinstance(kind, type) and issubclass(kind, base)


def _convert(value: object, kind: Any, counts: bool) -> object:
    """`value` as a `kind`, read from text if need be. Raises ValueError if it is not one."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Literal:
        return arguments[[spell(choice) for choice in arguments].index(spell(value))]
    if origin in (Union, types.UnionType):
        for argument in sorted(arguments, key=lambda argument: argument is str):
            try:
                return _convert(value, argument, counts)
            except ValueError:
                continue
        raise ValueError
    if kind in (bool, int, float, str, type(None)):
        return _scalar(value, kind, counts)
    if _is(origin or kind, Mapping):
        if isinstance(value, str):
            value = dict(pair.split(":") for pair in value.split("+") if value)
        if not isinstance(value, Mapping):
            raise ValueError
        keys, values = arguments or (Any, Any)
        return {_convert(key, keys, counts): _convert(item, values, counts) for key, item in value.items()}
    if _is(origin or kind, Iterable):
        items = value.split("+") if isinstance(value, str) else value
        if not isinstance(items, Iterable) or isinstance(items, Mapping):
            raise ValueError
        converted = [_convert(item, arguments[0] if arguments else Any, counts) for item in items]
        return converted if (origin or kind) is list else tuple(converted)
    return _guess(value) if isinstance(value, str) else value


def _scalar(value: object, kind: type, counts: bool) -> object:
    if isinstance(value, str) and kind is not str:
        value = _guess(value)
    if kind in (int, float) and isinstance(value, Real) and not isinstance(value, bool):
        if kind is float and math.isfinite(value):
            return float(value)
        if kind is int and value % 1 == 0 and not (counts and value < 1):
            return int(cast(int, value))
    elif type(value) is kind:
        return value
    raise ValueError


def _guess(text: str) -> object:
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return _WORDS.get(text.strip().lower(), text)
