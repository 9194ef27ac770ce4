"""Checking the arguments of the functions on files, so that a message names the one to mend."""

from __future__ import annotations

import io
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from numbers import Integral
from typing import Any

from ._errors import Error, mistake
from ._results import Function
from ._values import is_table

# The engine has lower limits of its own. This one only keeps a number within its integers.
_MOST_LINES = 2**32 - 1


def _wrong_type(keyword: str, wanted: str, given: Any, hint: str | None = None) -> Error:
    is_short = isinstance(given, str | bytes | int | float | None)
    shown = f"{given!r:.60}" if is_short else f"a {type(given).__name__}"
    return mistake(f"`{keyword}` takes {wanted}, but is given {shown}", hint)


def flags(**given: Any) -> dict[str, bool]:
    """Truth won't do: `allow_data_loss="false"` would allow it."""
    for keyword, value in given.items():
        if not isinstance(value, Integral) and type(value).__name__ not in ("bool", "bool_"):
            raise _wrong_type(keyword, "True or False", value)
    return {keyword: bool(value) for keyword, value in given.items()}


def text(keyword: str, given: Any) -> str | None:
    if given is None or isinstance(given, str):
        return given
    raise _wrong_type(keyword, "a string", given)


def texts(keyword: str, given: Any) -> list[str]:
    if given is None:
        return []

    is_many = isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping)
    items = list(given) if is_many else [given]
    for item in items:
        if not isinstance(item, str):
            raise _wrong_type(keyword, "a string or a list of strings", item)
    return items


def names(keyword: str, given: Any) -> list[str]:
    """One string is split at its commas, as by the command. A list is taken as it is."""
    if isinstance(given, str):
        return [name.strip() for name in given.split(",")]
    return texts(keyword, given)


def relation_name(keyword: str, given: Any) -> str | None:
    if isinstance(given, Function):
        hint = f'write `{keyword}="{given._origin or "name"}"`'
        raise _wrong_type(keyword, "a relation's name", given, hint)
    return text(keyword, given)


def text_pairs(keyword: str, given: Any, wanted: str, example: str) -> list[tuple[str, str]]:
    if given is None:
        return []

    hint = f"write it as in `{keyword}={example}`"
    if not isinstance(given, Mapping):
        raise _wrong_type(keyword, "a dictionary", given, hint)
    for name, value in given.items():
        if not isinstance(name, str):
            raise _wrong_type(keyword, "names as its keys", name, hint)
        if not isinstance(value, str):
            raise _wrong_type(keyword, f"{wanted} for `{name}`", value, hint)
    return list(given.items())


def line_count(keyword: str, given: Any, least: int = 0) -> int | None:
    if given is None:
        return None
    if isinstance(given, bool) or not isinstance(given, Integral):
        raise _wrong_type(keyword, "a number of lines", given)
    if not least <= int(given) <= _MOST_LINES:
        raise ValueError(f"{keyword} must be a number of lines, from {least}, not {given}")
    return int(given)


def header(given: Any) -> tuple[bool, int | None]:
    """Whether there may be a header, and its line if that is given."""
    word = given if isinstance(given, str) else None
    if given is None or given is False or word == "none":
        return False, None
    if word == "auto":
        return True, None
    if given is not True and isinstance(given, Integral) and 1 <= int(given) <= _MOST_LINES:
        return True, int(given)

    raise ValueError(
        f'header must be a line\'s number, None for no header, or "auto", not {given!r:.60}; '
        "the first line is header=1"
    )


def delimiter(given: Any) -> str | None:
    character = text("delimiter", given)
    if character in ("tab", "\\t"):
        return "\t"
    if character is None or (_is_one_ascii(character) and character not in '"\r\n'):
        return character

    raise ValueError(
        'delimiter must be one ASCII character other than a quote, such as ";", or "tab", '
        f"not {given!r:.60}"
    )


def mark(keyword: str, given: Any) -> str | None:
    character = text(keyword, given)
    if character is None or (_is_one_ascii(character) and "!" <= character <= "~"):
        return character
    raise ValueError(f"{keyword} must be one visible ASCII character, not {given!r:.60}")


def _is_one_ascii(text: str) -> bool:
    return len(text) == 1 and text.isascii()


def path(function: str, given: Any) -> str:
    if not isinstance(given, str | os.PathLike):
        hint = None
        if function == "import_files" and is_table(given):
            hint = "store a frame with `DB.name = frame`, or `DB.name.add(frame)`"
        raise _wrong_type(function, "a path", given, hint)
    return os.fsdecode(given)


def paths(function: str, given: Iterable[Any]) -> list[str]:
    """Each is a path, or several, such as `glob` gives."""
    found = []
    for it in given:
        if isinstance(it, Set):
            found += sorted(path(function, one) for one in it)
        elif isinstance(it, Sequence | Iterator) and not isinstance(it, str | bytes | io.IOBase):
            found += [path(function, one) for one in it]
        else:
            found.append(path(function, it))
    return found


def destination(function: str, given: Any) -> str:
    written = path(function, given)
    if written == "-":
        raise ValueError(
            f'{function} doesn\'t write to standard output: give a path, or "./-" for the name "-"'
        )
    return written
