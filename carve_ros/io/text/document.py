"""Parses YAML or JSON into dicts, lists and text.

Numbers stay text until a schema says what they are. So `1e-3` is a number, and the ids `007` and
`no` stay as they were written.
"""

import json
from collections.abc import Iterable, Iterator
from typing import Any

import yaml

from carve_ros.errors import InputError
from carve_ros.io.text.decode import StrPath, read_text

MAX_DOCUMENT_MB = 32
MAX_VALUES = 2_000_000
MAX_DEPTH = 32
COMMA_HINT = "write numbers with a decimal point, not a comma"

_NULLS = frozenset({"", "~", "null", "Null", "NULL"})
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def read_document(path: StrPath) -> Any:
    """The one document in a file."""
    return parse_document(read_text(path, MAX_DOCUMENT_MB))


def parse_document(text: str) -> Any:
    """The one document in `text`. A repeated key is an error, as is an empty text."""
    text = text.replace("\u00a0", " ")
    json_fault = ""
    if text.lstrip().startswith(("{", "[")):
        try:
            return json.loads(
                text, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_unique
            )
        except json.JSONDecodeError as error:
            cause = "more follows the first document" if error.msg == "Extra data" else error.msg
            json_fault = f"line {error.lineno}, column {error.colno}: not valid JSON: {cause}"
        except RecursionError:
            raise InputError(f"is nested more than {MAX_DEPTH} deep") from None
    try:
        documents = _YamlBuilder(yaml.parse(text, Loader=_LOADER)).documents()
    except yaml.YAMLError as error:
        raise InputError(json_fault or _yaml_fault(error, text)) from None
    if len(documents) != 1:
        raise InputError(f"holds {len(documents)} documents, not one" if documents else "is empty")
    return documents[0]


def _unique(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise InputError(f"the key {key!r} is given twice")
        mapping[key] = value
    return mapping


def _yaml_fault(error: yaml.YAMLError, text: str) -> str:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        return f"not valid YAML: {str(error).splitlines()[0]}"
    mark = error.problem_mark
    line = "".join(text.split("\n")[mark.line : mark.line + 1])
    cause = "indent with spaces, not tabs" if line.lstrip(" ")[:1] == "\t" else error.problem
    return f"line {mark.line + 1}, column {mark.column + 1}: not valid YAML: {cause}"


class _YamlBuilder:
    """Builds values from the parser's events, counting each alias at its expanded size."""

    def __init__(self, events: Iterator[Any]) -> None:
        self._events = events
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._count = 0

    def documents(self) -> list[Any]:
        values = (self._value(e, 0) for e in self._events if isinstance(e, yaml.NodeEvent))
        return [value for value in values if value is not None]

    def _value(self, event: Any, depth: int) -> Any:
        before = self._count
        if depth > MAX_DEPTH:
            raise _at(event, f"nested more than {MAX_DEPTH} deep")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise _at(event, f"*{event.anchor} refers to no finished anchor")
            value, size = self._anchors[str(event.anchor)]
            self._add(size)
            return value
        self._add(1)
        if isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value in _NULLS else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, depth + 1) for item in self._children()]
        else:
            value = self._mapping(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._count - before)
        return value

    def _add(self, count: int) -> None:
        self._count += count
        if self._count > MAX_VALUES:
            raise InputError(f"holds more than {MAX_VALUES:,} values, with its aliases written out")

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, depth: int) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for event in self._children():
            key, value = self._value(event, depth), self._value(next(self._events), depth)
            if not isinstance(key, str):
                raise _at(event, "a key must be a name")
            if key in mapping:
                hint = f"; {COMMA_HINT}" if key.isdigit() and value is None else ""
                raise _at(event, f"the key {key!r} is given twice{hint}")
            mapping[key] = value
        bases = mapping.pop("<<", [])
        for base in bases if isinstance(bases, list) else [bases]:
            if not isinstance(base, dict):
                raise InputError("<< must refer to a mapping")
            mapping = base | mapping
        return mapping


def _at(event: Any, cause: str) -> InputError:
    return InputError(f"line {event.start_mark.line + 1}: {cause}")
