"""Builds small bags, and damages them as crashes and recorders do."""

from pathlib import Path

import pytest

from carve_ros.io.bags.writer import BagWriter

SHARED = Path(__file__).resolve().parents[3] / "shared"


def shared_file(name):
    if not (SHARED / name).exists():
        pytest.skip(f"../shared/{name} is not beside the checkout")
    return SHARED / name


def shared_bag(name):
    return shared_file(f"data/bags/{name}")


def text_message(text):
    body = text.encode() + b"\0"
    return b"\0\1\0\0" + len(body).to_bytes(4, "little") + body


def chatter_bag(path, storage="mcap", count=50, first=0, topic="/chatter"):
    """A bag of numbered strings at 10 Hz. Returns the messages' data."""
    messages = [text_message(f"hello {i:06} " * 20) for i in range(first, first + count)]
    with BagWriter(path, storage) as writer:
        writer.add_topic(topic, "std_msgs/msg/String", "string data\n")
        for i, data in enumerate(messages, first):
            writer.write(topic, 10**9 + i * 10**8, data)
    return messages


def storage_file(bag):
    (file,) = (file for file in bag.iterdir() if file.name != "metadata.yaml")
    return file


def cut_off(file, share):
    content = file.read_bytes()
    file.write_bytes(content[: int(len(content) * share)])
