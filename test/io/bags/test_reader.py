import json
import os
import random
import shutil
import sqlite3
import struct
import tracemalloc

import pytest
import zstandard
from mcap.writer import CompressionType
from mcap.writer import Writer as McapWriter

from carve_ros.cli.main import main
from carve_ros.errors import BagError
from carve_ros.io.bags.layout import find_bags
from carve_ros.io.bags.reader import Bag
from carve_ros.io.bags.writer import BagWriter
from support.bags import chatter_bag, cut_off, shared_bag, storage_file, text_message

both_storages = pytest.mark.parametrize("storage", ["mcap", "sqlite3"])


def read(path):
    bag = Bag(path)
    return [message.data for message in bag.messages()], bag.damage


def foreign_mcap(path, count=200, **settings):
    messages = [text_message(random.Random(i).randbytes(200).hex()) for i in range(count)]
    with path.open("wb") as file:
        writer = McapWriter(file, **settings)
        writer.start("ros2")
        schema = writer.register_schema("std_msgs/msg/String", "ros2msg", b"\xff not a definition")
        channel = writer.register_channel("/chatter", "cdr", schema)
        for i, data in enumerate(messages):
            writer.add_message(channel, i, data, i)
        writer.finish()
    return messages


def compress(file):
    packed = file.with_name(file.name + ".zstd")
    packed.write_bytes(zstandard.compress(file.read_bytes()))
    file.unlink()
    return packed


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("mcap_talker", 20),
        ("sqlite_talker", 20),
        ("mcap_split", 6074),
        ("sqlite_no_metadata", 3177),
        ("mcap_service_events", 10),
        ("file_compression", 775),
        ("autoware_odometry_only.db3", 2819),
        ("empty", 0),
    ],
)
def test_real_bags_give_their_true_counts(name, count, capsys):
    assert main(["bag", str(shared_bag(name)), "--json"]) == 0
    listing = json.loads(capsys.readouterr().out)
    assert listing["messages"] == sum(t["messages"] for t in listing["topics"]) == count
    assert listing["damage"] == []
    assert len(read(shared_bag(name))[0]) == count


@both_storages
@pytest.mark.parametrize("metadata", [None, b"", b"\xff{[", b"rosbag2_bagfile_information: 3"])
def test_metadata_is_not_needed(tmp_path, storage, metadata):
    written = chatter_bag(tmp_path / "bag", storage)
    file = storage_file(tmp_path / "bag")
    (tmp_path / "bag/metadata.yaml").unlink()
    if metadata is not None:
        (tmp_path / "bag/metadata.yaml").write_bytes(metadata)
    data, damage = read(tmp_path / "bag")
    assert (data, len(damage)) == (written, metadata is not None)
    assert read(file) == (written, [])


@both_storages
def test_split_files_are_read_in_numeric_order_and_a_gap_is_named(tmp_path, storage):
    (tmp_path / "bag").mkdir()
    written = []
    for part in range(12):
        written += chatter_bag(tmp_path / str(part), storage, count=2, first=2 * part)
        file = storage_file(tmp_path / str(part))
        file.rename(tmp_path / f"bag/run_{part}{file.suffix}")
    assert read(tmp_path / "bag") == (written, [])
    (tmp_path / f"bag/run_3{file.suffix}").unlink()
    assert read(tmp_path / "bag") == (
        written[:6] + written[8:],
        [f"the part after run_2{file.suffix} is missing"],
    )


@both_storages
@pytest.mark.parametrize("name", ["bag (copy)", "a_7"])
def test_a_stray_copy_counts_once_and_an_unlisted_last_file_is_read(tmp_path, storage, name):
    written = chatter_bag(tmp_path / "bag", storage, count=400)
    written += chatter_bag(tmp_path / "crash", storage, first=400)
    file = storage_file(tmp_path / "bag")
    storage_file(tmp_path / "crash").rename(file.with_stem("bag_1"))
    copy = shutil.copy(file, file.with_stem(name))
    assert read(tmp_path / "bag") == (written, [])
    cut_off(copy, 0.8)
    assert read(tmp_path / "bag")[0] == written
    (note,) = Bag(tmp_path / "bag").scan().notes
    assert note.startswith(f"{copy.name} repeats {file.name}")


def test_the_files_of_a_split_recording_are_one_bag(tmp_path):
    files = [tmp_path / f"run_{part}.mcap" for part in range(4)]
    for part, file in enumerate(files):
        foreign_mcap(file, count=part + 1)
    assert find_bags(files) == find_bags([files[1], tmp_path]) == [tmp_path]
    some, alone = find_bags([files[1], files[0], files[3]])
    assert (Bag(some).files, alone) == (files[:2], files[3])


def zeros(megabytes, start=b""):
    packer = zstandard.ZstdCompressor(level=1).compressobj()
    blocks = [start, *[bytes(2**20)] * megabytes]
    return b"".join(map(packer.compress, blocks)) + packer.flush()


def chunk_of_zeros(declared_bytes):
    data = zeros(100)
    body = struct.pack("<QQQII4sQ", 0, 0, declared_bytes, 0, 4, b"zstd", len(data)) + data
    return b"\x89MCAP0\r\n" + struct.pack("<BQ", 6, len(body)) + body


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: zeros(100), "neither MCAP nor SQLite"),
        (lambda: zeros(100, b"SQLite format 3\0"), "expands to more than 1,000 times"),
        (lambda: chunk_of_zeros(100 * 2**20), "is corrupt at byte 8"),
        (lambda: chunk_of_zeros(3 * 2**30), "chunk over the limit of 512 MiB"),
    ],
)
def test_a_small_file_that_expands_is_refused_in_little_memory(tmp_path, content, cause):
    (tmp_path / "a.mcap").write_bytes(content())
    tracemalloc.start()
    try:
        with pytest.raises(BagError, match=cause):
            read(tmp_path / "a.mcap")
        assert tracemalloc.get_traced_memory()[1] < 80 * 2**20
    finally:
        tracemalloc.stop()


@both_storages
def test_a_message_over_the_limit_is_named_and_the_rest_is_read(tmp_path, storage):
    cloud = b"\0\1\0\0" + bytes(40 * 2**20)
    with BagWriter(tmp_path / "bag", storage) as writer:
        writer.add_topic("/points", "std_msgs/msg/String", "string data")
        writer.write("/points", 1, zeros(300))
        writer.write("/points", 2, zstandard.compress(cloud))
    data, (damage,) = read(tmp_path / "bag")
    assert data == [cloud] and "message over the limit of 256 MiB on /points" in damage


def test_a_file_that_the_metadata_lists_is_missed(tmp_path):
    chatter_bag(tmp_path / "bag")
    (tmp_path / "bag/metadata.yaml").write_text(
        "rosbag2_bagfile_information: {relative_file_paths: [bag/bag.mcap, bag/more.mcap]}"
    )
    assert read(tmp_path / "bag")[1] == ["more.mcap is missing"]


@both_storages
def test_zstd_by_file(tmp_path, storage):
    written = chatter_bag(tmp_path / "bag", storage, count=3000)
    packed = compress(storage_file(tmp_path / "bag"))
    assert read(tmp_path / "bag") == (written, [])
    cut_off(packed, 0.7)
    data, damage = read(tmp_path / "bag")
    assert data and data == written[: len(data)]
    assert "cut off" in damage[0]


@both_storages
def test_zstd_by_message(tmp_path, storage):
    with BagWriter(tmp_path / "bag", storage) as writer:
        writer.add_topic("/chatter", "std_msgs/msg/String", "string data")
        writer.write("/chatter", 1, zstandard.compress(text_message("packed")))
    assert read(tmp_path / "bag") == ([text_message("packed")], [])


@pytest.mark.parametrize(
    "settings",
    [{"compression": kind, "chunk_size": 4000} for kind in CompressionType]
    + [{"use_chunking": False}],
)
def test_every_chunk_form_is_read_whole_and_when_cut_off(tmp_path, settings):
    written = foreign_mcap(tmp_path / "a.mcap", **settings)
    assert read(tmp_path / "a.mcap") == (written, [])
    cut_off(tmp_path / "a.mcap", 0.5)
    data, damage = read(tmp_path / "a.mcap")
    assert len(data) > 80 and data == written[: len(data)]
    assert "is cut off" in damage[0]


@both_storages
def test_a_cut_off_file_gives_what_is_there_and_says_where_it_ends(tmp_path, storage):
    written = chatter_bag(tmp_path / "bag", storage, count=1000)
    cut_off(storage_file(tmp_path / "bag"), 0.6)
    data, (damage,) = read(tmp_path / "bag")
    assert 500 < len(data) < 700 and data == written[: len(data)]
    assert f"is cut off; its last readable message is at {(len(data) - 1) / 10:.3f} s" in damage


def test_a_corrupt_chunk_is_left_out_and_the_rest_is_read(tmp_path):
    file = tmp_path / "a.mcap"
    written = foreign_mcap(file, compression=CompressionType.NONE, chunk_size=4000)
    file.write_bytes(file.read_bytes().replace(written[100], written[100].upper()))
    data, (damage,) = read(file)
    assert set(data) < set(written) and len(data) >= 190 and data[-1] == written[-1]
    assert "is corrupt at byte" in damage


def test_a_killed_recorders_log_is_recovered_and_the_bag_is_left_untouched(tmp_path):
    written = chatter_bag(tmp_path / "live", "sqlite3")
    recorder = sqlite3.connect(storage_file(tmp_path / "live"))
    recorder.execute("PRAGMA journal_mode = WAL")
    recorder.execute("INSERT INTO messages VALUES (999, 1, 5, ?)", (text_message("last"),))
    recorder.commit()
    killed = shutil.copytree(tmp_path / "live", tmp_path / "killed ?#%")
    recorder.close()
    for bag in (killed, tmp_path / "live"):
        before = {file: (file.read_bytes(), file.stat().st_mtime_ns) for file in bag.iterdir()}
        assert read(bag) == ([*written, text_message("last")], [])
        assert {f: (f.read_bytes(), f.stat().st_mtime_ns) for f in bag.iterdir()} == before


@both_storages
def test_unwanted_topics_are_counted_but_not_delivered(tmp_path, storage):
    chatter_bag(tmp_path / "bag", storage)
    bag = Bag(tmp_path / "bag")
    assert list(bag.messages(lambda topic: topic.name == "/other")) == []
    assert list(bag.counts.values()) == [50]


@both_storages
def test_random_damage_never_escapes_as_another_error(tmp_path, storage):
    chatter_bag(tmp_path / "bag", storage, count=10)
    file = storage_file(tmp_path / "bag")
    content, rng = file.read_bytes(), random.Random(1)
    used = [i for i, byte in enumerate(content) if byte]
    noticed = 0
    for _ in range(400):
        broken = bytearray(content)
        for index in rng.sample(used, 8):
            broken[index] = rng.randrange(256)
        file.write_bytes(broken)
        try:
            noticed += bool(read(file)[1])
        except BagError:
            noticed += 1
    assert noticed > 40


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "is empty"), (b"#ROSBAG V2.0\n", "ROS 1"), (b"hello", "neither MCAP nor SQLite")],
)
def test_a_file_that_is_no_bag_gets_one_message(tmp_path, capsys, content, cause):
    (tmp_path / "a.mcap").write_bytes(content)
    assert main(["bag", str(tmp_path / "a.mcap")]) == 2
    assert cause in capsys.readouterr().err


def test_control_characters_in_a_topic_do_not_reach_the_terminal(tmp_path, capsys):
    chatter_bag(tmp_path / "bag", topic="/a\x1b[2J")
    assert main(["bag", str(tmp_path / "bag")]) == 0
    assert r"/a\x1b[2J" in capsys.readouterr().out


def test_folders_are_searched_for_bags_and_each_is_found_once(tmp_path):
    chatter_bag(tmp_path / "monday/car")
    for name in ("loose/a.mcap", "loose/b.db3", "killed/run_0.db3", "killed/run_1.db3"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    os.symlink(tmp_path, tmp_path / "monday/loop")
    found = find_bags([tmp_path, tmp_path / "killed", tmp_path / "absent"])
    assert [str(bag.relative_to(tmp_path)) for bag in found] == [
        "killed",
        "loose/a.mcap",
        "loose/b.db3",
        "monday/car",
        "absent",
    ]
