"""What all file schemas share: forgiving spelling, strict meaning, messages that name the field."""

import difflib
import re
import reprlib
from collections.abc import Collection, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import (
    AllowInfNan,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    model_validator,
)

from carve_ros.errors import InputError
from carve_ros.io.text.decode import UNREADABLE
from carve_ros.io.text.document import COMMA_HINT

M = TypeVar("M", bound=BaseModel)

_FAULTS_SHOWN = 3
_WANTED = {
    "float_parsing": "must be a number",
    "float_type": "must be a number",
    "finite_number": "must be a finite number",
    "int_parsing": "must be a whole number",
    "int_type": "must be a whole number",
    "bool_parsing": "must be true or false",
    "bool_type": "must be true or false",
    "string_type": "must be a name",
    "list_type": "must be a list",
    "tuple_type": "must be a list",
    "dict_type": "must hold keys and values",
    "model_type": "must hold keys and values",
}


def plain_word(word: object) -> str:
    """A key or keyword without regard to case, or to how its parts are joined."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(word).strip())
    return re.sub(r"[\s_-]+", "_", spaced).lower()


def suggestion(word: str, known: Collection[str]) -> str:
    """What to write instead of a word that is not among the known ones."""
    close = [name for name in known if name.startswith(f"{word}_")]
    close += difflib.get_close_matches(word, known, n=1)
    return f"did you mean {close[0]!r}?" if close else f"expected one of {', '.join(known)}"


def known_keys(values: Mapping[Any, Any], known: Collection[str], strict: bool) -> dict[str, Any]:
    """`values` under plain keys. An unknown key raises ValueError, or is left out."""
    result: dict[str, Any] = {}
    for written, value in values.items():
        key = written if written in known else plain_word(written)
        if key in result:
            raise ValueError(f"the key {key!r} is given twice")
        if key in known:
            result[key] = value
        elif strict:
            hint = COMMA_HINT if key.isdigit() and value is None else suggestion(key, known)
            raise ValueError(f"unknown key {reprlib.repr(written)}; {hint}")
    return result


def keyword(words: Collection[str], spellings: Mapping[str, str] | None = None) -> BeforeValidator:
    """Takes one of `words`, in any case or in one of its other `spellings`."""

    def read(value: Any) -> str:
        word = plain_word(value)
        word = (spellings or {}).get(word, word)
        if word not in words:
            raise ValueError(f"{reprlib.repr(value)} is not known; {suggestion(word, words)}")
        return word

    return BeforeValidator(read)


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    return value.strip().replace("\u2212", "-") if isinstance(value, str) else value


def _text(value: Any) -> Any:
    if not isinstance(value, str):
        return str(value) if type(value) is int else value
    if UNREADABLE in value or re.search("[\ud800-\udfff]", value):
        raise ValueError(f"{value!a} is in an unknown encoding; save the file as UTF-8")
    return value


Number = Annotated[float, AllowInfNan(False), BeforeValidator(_number)]
Text = Annotated[str, BeforeValidator(_text)]


class Schema(BaseModel):
    """A mapping in a file. An optional key with no value counts as left out."""

    model_config = ConfigDict(extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _plain_keys(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        fields = cls.model_fields
        values = known_keys(values, fields, strict=cls.model_config["extra"] == "forbid")
        return {k: v for k, v in values.items() if v is not None or fields[k].is_required()}


def validated(schema: type[M], document: Any) -> M:
    """`document` as a `schema`, or an InputError that names the first few faulty fields."""
    try:
        return schema.model_validate(document)
    except ValidationError as error:
        faults = error.errors(include_url=False)
        lines = [_describe(fault) for fault in faults[:_FAULTS_SHOWN]]
        if len(faults) > _FAULTS_SHOWN:
            lines.append(f"and {len(faults) - _FAULTS_SHOWN} more")
        raise InputError("; ".join(lines)) from None


def _describe(fault: Mapping[str, Any]) -> str:
    steps = (f"[{s}]" if isinstance(s, int) else f".{s}" for s in fault["loc"] if s != "[key]")
    field, value = "".join(steps).lstrip("."), fault["input"]
    if fault["type"] == "missing":
        return f"{field} is missing"
    if fault["type"] == "value_error":
        return f"{field}: {fault['ctx']['error']}" if field else str(fault["ctx"]["error"])
    wanted = _WANTED.get(fault["type"]) or re.sub(r"^\w+ should", "must", fault["msg"])
    if fault["type"] in ("too_long", "too_short"):
        return f"{field} {wanted.replace(' after validation', '')}"
    shown = "empty" if value is None else reprlib.repr(value)
    hint = f"; {COMMA_HINT}" if isinstance(value, str) and re.search(r"\d,\d", value) else ""
    return f"{field} {wanted}, not {shown}{hint}".lstrip()
