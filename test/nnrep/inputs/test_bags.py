import random
import shutil
import sqlite3

import pytest
import yaml
from mcap.writer import CompressionType, IndexType, Writer
from rosbags.highlevel import AnyReader

from nnrep.inputs.bags import read_imu_messages, topics_by_limb, write_imu_bag
from nnrep.inputs.imu_type import IMU_TYPE
from nnrep_core.errors import InputError
from support.user_bags import TOPICS, WALK, walk_messages, write_ros1, write_ros2

_MESSAGES = list(walk_messages())
# Several of zstd's blocks, within one of MCAP's chunks.
_LONG = [(TOPICS["shin"], n, random.Random(n).randbytes(324)) for n in range(2, 1500)]


def _read(path):
    return [(m.topic, m.log_ns, m.data) for m in read_imu_messages(path)]


def _write_mcap(path, messages, **options):
    with path.open("wb") as file:
        writer = Writer(file, index_types=IndexType.NONE, **options)
        writer.start()
        schema = writer.register_schema(IMU_TYPE, "ros2msg", b"")
        channels = {t: writer.register_channel(t, "cdr", schema) for t in TOPICS.values()}
        for topic, time_ns, data in messages:
            writer.add_message(channels[topic], time_ns, data, time_ns)
        writer.finish()
    return path


@pytest.mark.parametrize(
    ("storage", "compression"),
    [
        *(("MCAP", mode) for mode in ("NONE", "STORAGE", "FILE", "MESSAGE")),
        *(("SQLITE3", mode) for mode in ("NONE", "FILE", "MESSAGE")),
    ],
)
def test_every_rosbag2_is_read_with_or_without_metadata(tmp_path, caplog, storage, compression):
    bag = write_ros2(tmp_path / "bag", _MESSAGES, storage, compression)
    assert _read(bag) == _MESSAGES
    (bag / "metadata.yaml").unlink()
    assert _read(bag) == _read(next(bag.iterdir())) == _MESSAGES
    assert not caplog.text


def test_ros1_is_read_as_cdr_and_a_cut_one_names_the_remedy(tmp_path):
    bag = write_ros1(tmp_path / "walk.bag", _MESSAGES)
    assert sorted(_read(bag)) == sorted(_MESSAGES)
    bag.write_bytes(bag.read_bytes()[:9000])
    with pytest.raises(InputError, match="rosbag reindex"):
        _read(bag)


def test_a_split_bag_is_read_in_the_order_of_its_numbers(tmp_path):
    _write_mcap(tmp_path / "walk_10.mcap", _MESSAGES[100:])
    _write_mcap(tmp_path / "walk_9.mcap", _MESSAGES[:100])
    assert _read(tmp_path) == _MESSAGES


@pytest.mark.parametrize(
    "write",
    [
        lambda at: _write_mcap(at / "a.mcap", _LONG, use_chunking=False),
        lambda at: _write_mcap(at / "a.mcap", _LONG, chunk_size=4096),
        lambda at: _write_mcap(at / "a.mcap", _LONG),
        lambda at: _write_mcap(at / "a.mcap", _LONG, compression=CompressionType.LZ4),
        lambda at: write_ros2(at / "a", _LONG, "MCAP") / "a.mcap",
        lambda at: write_ros2(at / "a", _LONG, "SQLITE3") / "a.db3",
    ],
    ids=[
        "unchunked",
        "small chunks",
        "one zstd chunk",
        "one lz4 chunk",
        "one plain chunk",
        "sqlite",
    ],
)
def test_a_cut_bag_gives_its_whole_messages_and_a_warning(tmp_path, caplog, write):
    file = write(tmp_path)
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 2 // 3])
    messages = _read(file)
    assert len(_LONG) // 3 < len(messages) < len(_LONG) and messages == _LONG[: len(messages)]
    assert "cut short" in caplog.text


def test_messages_in_a_killed_recorders_journal_count_and_the_bag_is_untouched(tmp_path):
    bag = write_ros2(tmp_path / "a", _MESSAGES, "SQLITE3")
    recorder = sqlite3.connect(bag / "a.db3", isolation_level=None)
    recorder.execute("PRAGMA journal_mode = WAL")
    recorder.execute("INSERT INTO messages VALUES (999, 2, 7, ?)", [_MESSAGES[0][2]])
    killed = shutil.copytree(bag, tmp_path / "killed")
    recorder.close()
    files = {file: file.read_bytes() for file in killed.iterdir()}
    assert _read(killed)[0][1] == 7
    assert {file: file.read_bytes() for file in killed.iterdir()} == files


def test_topics_are_found_by_their_limb_or_chosen(tmp_path):
    assert topics_by_limb(write_ros2(tmp_path / "a", _MESSAGES)) == TOPICS
    topics = {"femur": "/imu0", "shin": "/shin"}
    assert topics_by_limb(write_ros2(tmp_path / "framed", walk_messages(topics))) == topics
    unframed = walk_messages(topics, lambda _, message: setattr(message.header, "frame_id", "imu"))
    bag = write_ros2(tmp_path / "b", unframed)
    assert topics_by_limb(bag, {"femur": "imu0"}) == {"femur": "/imu0", "shin": "/shin"}
    with pytest.raises(InputError, match="among /imu0, /shin; name it with --topic femur=TOPIC"):
        topics_by_limb(bag)


def test_a_written_bag_is_a_standard_rosbag2_and_is_never_overwritten(tmp_path):
    write_imu_bag(WALK, tmp_path / "walk")
    metadata = yaml.safe_load((tmp_path / "walk/metadata.yaml").read_text())
    described = metadata["rosbag2_bagfile_information"]
    assert (described["version"], described["storage_identifier"]) == (8, "mcap")
    with AnyReader([tmp_path / "walk"]) as reader:
        counts = {topic: info.msgcount for topic, info in reader.topics.items()}
    assert counts == {"/imu/femur": 200, "/imu/shin": 200, "/imu/foot": 200}
    with pytest.raises(InputError, match="exists already"):
        write_imu_bag(WALK, tmp_path / "walk")
