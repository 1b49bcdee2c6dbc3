import pytest
from rosbags.highlevel import AnyReader
from rosbags.interfaces import QosDurability
from rosbags.typesys import Stores, get_typestore

from carve_ros.errors import BagError
from carve_ros.io.bags.reader import Bag
from carve_ros.io.bags.writer import BagWriter
from support.bags import chatter_bag, text_message

STRING = "std_msgs/msg/String"


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_another_reader_finds_definition_hash_and_latching(tmp_path, storage):
    with BagWriter(tmp_path / "bag", storage) as writer:
        writer.add_topic("/setting", STRING, "string data\n", latched=True)
        writer.write("/setting", 7, text_message("on"))
    with AnyReader([tmp_path / "bag"]) as reader:
        ((connection, log_ns, data),) = reader.messages()
        assert (log_ns, reader.deserialize(data, STRING).data) == (7, "on")
    assert connection.digest == get_typestore(Stores.LATEST).hash_rihs01(STRING)
    assert connection.ext.offered_qos_profiles[0].durability == QosDurability.TRANSIENT_LOCAL


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_an_interrupted_recording_is_kept(tmp_path, storage):
    with pytest.raises(KeyboardInterrupt), BagWriter(tmp_path / "bag", storage) as writer:
        writer.add_topic("/chatter", STRING, "string data\n")
        writer.write("/chatter", 7, text_message("kept"))
        raise KeyboardInterrupt
    bag = Bag(tmp_path / "bag").scan()
    assert (list(bag.counts.values()), bag.damage) == ([1], [])


def test_a_bag_is_never_overwritten(tmp_path):
    chatter_bag(tmp_path / "bag")
    with pytest.raises(BagError, match="exists already"):
        chatter_bag(tmp_path / "bag")
