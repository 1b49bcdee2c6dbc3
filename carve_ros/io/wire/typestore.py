"""A rosbags typestore with our own, Autoware's and the standard message definitions."""

from functools import cache
from typing import Any

from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from carve_ros.errors import InputError
from carve_ros.io.wire.autoware_layouts import definitions
from carve_ros.io.wire.cdr import Reader
from carve_ros.resources import resource_dir


@cache
def typestore(*, old_layouts: bool = False) -> Typestore:
    """With `old_layouts`, candidates have no turn indicators and signals no predictions."""
    texts = definitions(old_layouts=old_layouts)
    for path in sorted(resource_dir("msg").glob("*.msg")):
        texts[f"carve_ros/msg/{path.stem}"] = path.read_text(encoding="utf-8")
    types = {}
    for name, text in texts.items():
        types.update(get_types_from_msg(text, name))
    store = get_typestore(Stores.ROS2_JAZZY)
    store.register(types)
    return store


@cache
def message_type(type_name: str) -> Any:
    """The class of a rosbags message. A bare name such as `Finding` is one of ours."""
    return typestore().types[type_name if "/" in type_name else f"carve_ros/msg/{type_name}"]


def message(type_name: str, /, *values: Any, **fields: Any) -> Any:
    """A rosbags message."""
    return message_type(type_name)(*values, **fields)


def serialize(value: Any) -> bytes:
    """The little-endian CDR of a rosbags message."""
    return bytes(typestore().serialize_cdr(value, value.__msgtype__, little_endian=True))


def deserialize(data: bytes, type_name: str) -> Any:
    """A rosbags message from CDR. Raises InputError.

    Spare bytes at the end are let be, which rosbags' own method does not do: rclpy's
    `serialize_message` leaves up to four of them for each empty float64[].
    """
    store, reader = typestore(), Reader(data)
    layout = store.get_msgdef(type_name)
    read = layout.deserialize_cdr_le if reader.order == "<" else layout.deserialize_cdr_be
    try:
        return read(reader.body, 0, layout.cls, store)[0]
    except Exception as error:  # rosbags lets through whatever the damaged bytes cause.
        raise InputError(f"the message is not a valid {type_name}") from error


def time_message(stamp_ns: int) -> Any:
    """A builtin_interfaces/Time."""
    return message("builtin_interfaces/msg/Time", *divmod(stamp_ns, 1_000_000_000))


def header_message(stamp_ns: int, frame: str) -> Any:
    """A std_msgs/Header."""
    return message("std_msgs/msg/Header", time_message(stamp_ns), frame)


def nanoseconds(stamp: Any) -> int:
    """Of a builtin_interfaces/Time."""
    return int(stamp.sec * 1_000_000_000 + stamp.nanosec)
