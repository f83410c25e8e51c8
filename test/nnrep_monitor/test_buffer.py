import itertools
import os
import shutil
import time
from collections import Counter

import numpy as np
import pytest
import yaml
from rosbags.highlevel import AnyReader

from nnrep_core.bag.buffer import POLICY_TOPIC, read_buffer, read_segments
from nnrep_core.bag.segments import read_records, segments_in
from nnrep_core.owned_folder import format_of
from nnrep_monitor.buffer import Buffer
from support.buffers import policy, step, violation, write_buffer
from support.policies import SMALL_LAYOUT
from support.shared import ROOT

X = np.arange(40.0).reshape(10, 4)
BOUND = 256 << 10


def opened(folder):
    buffer = Buffer(folder, BOUND)
    buffer.set_policy(*policy(SMALL_LAYOUT), same_rules=False)
    return buffer


def killed(buffer):
    """Give up the folder's lock as a dead process does, with no last sync."""
    buffer._bag.close()


def played(folder):
    """Return the records as rosbag2's player meets them: file after file, as they are listed."""
    information = yaml.safe_load((folder / "metadata.yaml").read_text())
    files = information["rosbag2_bagfile_information"]["relative_file_paths"]
    records = [record for file in files for record in read_records((folder / file).read_bytes())]
    times = [record.time_ns for record in records]
    assert times == sorted(times)
    with AnyReader([folder]) as bag:
        assert bag.message_count == len(records)
    return records


def ticks(records):
    return Counter(record for record in records if record.topic.name != POLICY_TOPIC)


def crash_after(monkeypatch, writes):
    count, replace = itertools.count(), os.replace

    def crashing(source, target):
        if next(count) == writes:
            raise SystemExit
        replace(source, target)

    monkeypatch.setattr(os, "replace", crashing)


@pytest.fixture(autouse=True)
def quick_disk(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)


def test_a_flood_stays_within_the_bound_in_order_and_spares_the_rare_predicate(tmp_path):
    buffer, random = opened(tmp_path), np.random.default_rng(0)
    buffer.add(*(rare := violation(["rare"], X[0])))
    for count in range(1000):
        buffer.add(*(walked := step(count, random.random(50))))
        buffer.add(*(newest := violation(["frequent"], random.random(50))))
        if count == 100:
            buffer.add(*(both := violation(["frequent", "rare"], X[1])))
        if count % 10 == 9:
            buffer.sync()
            assert sum(path.stat().st_size for path in tmp_path.iterdir()) <= BOUND
    kept = played(tmp_path)
    assert {rare, both, newest, walked} <= {(record.topic, record.data) for record in kept}
    assert buffer.size_bytes > 150 << 10 and buffer.count("/nnrep/steps") > 50
    assert segments_in(tmp_path)[0].stream == "violations_rare"


def test_rare_violations_outlive_their_walking_and_share_files(tmp_path):
    buffer, random = opened(tmp_path), np.random.default_rng(0)
    for count in range(1000):
        buffer.add(*step(count, random.random(50)))
        if count % 25 == 0:
            buffer.add(*violation(["cap"], [count, 0, 0, 0]))
            buffer.sync()
    assert read_buffer(tmp_path).violations[:, 0].tolist() == list(range(0, 1000, 25))
    assert [name.stream for name in segments_in(tmp_path)].count("violations_cap") <= 2


def test_every_segment_names_the_policy_of_its_steps(tmp_path):
    buffer, steps = opened(tmp_path), [step(number, X[0]) for number in range(3)]
    swapped, limited = policy(SMALL_LAYOUT, version=2), policy(SMALL_LAYOUT, "new", version=3)
    buffer.add(*steps[0])
    buffer.set_policy(*swapped, same_rules=True)
    buffer.add(*steps[1])
    buffer.set_policy(*limited, same_rules=False)
    buffer.add(*steps[2])
    buffer.sync()
    files = [(tmp_path / str(name)).read_bytes() for name in segments_in(tmp_path)]
    assert [[(r.topic, r.data) for r in read_records(data)] for data in files] == [
        [policy(SMALL_LAYOUT), steps[0], swapped, steps[1]],
        [limited, steps[2]],
    ]
    stored = read_buffer(tmp_path)
    assert (len(stored.walking[0]), stored.spec_text) == (3, "new")


@pytest.mark.parametrize("names", [["a"], ["ab", "cdefg"], ["rate", "keep_out", "r"]])
def test_a_violation_is_read_whatever_its_names_do_to_the_alignment(tmp_path, names):
    buffer = opened(tmp_path)
    buffer.add(*violation(names, X[3]))
    served = buffer.newest_before(0)[1]
    np.testing.assert_array_equal(read_segments([(True, served)], None, None).violations, X[3:4])


def test_a_kill_loses_nothing_even_if_no_sync_got_through(tmp_path):
    buffer, x = opened(tmp_path), np.arange(1200.0).reshape(300, 4)
    for number, window in enumerate(x):
        buffer.add(*step(number, window))
        if number == 5:
            buffer.sync()
    killed(buffer)
    newest = max(tmp_path.glob("*.journal"))
    newest.write_bytes(newest.read_bytes()[:-3])  # in the middle of a write
    np.testing.assert_array_equal(read_buffer(tmp_path).walking[0], x[:-1])
    opened(tmp_path).sync()
    assert len(ticks(played(tmp_path))) == 299 and not list(tmp_path.glob("*.journal"))


def test_the_bag_stays_in_order_when_the_clock_is_set_back(tmp_path, monkeypatch):
    write_buffer(tmp_path, SMALL_LAYOUT, walking=X, violations=[])
    monkeypatch.setattr(time, "time_ns", lambda: 10**9)
    write_buffer(tmp_path, SMALL_LAYOUT, walking=X + 1, violations=[])
    assert len(played(tmp_path)) == 22


@pytest.mark.parametrize("writes_before_the_crash", range(2))
def test_a_crash_between_any_two_writes_leaves_a_whole_bag(
    tmp_path, monkeypatch, writes_before_the_crash
):
    write_buffer(tmp_path, SMALL_LAYOUT, walking=X, violations=X[:1])
    crash_after(monkeypatch, writes_before_the_crash)
    with pytest.raises(SystemExit):
        write_buffer(tmp_path, SMALL_LAYOUT, walking=X + 1, violations=X[:1])
    np.testing.assert_array_equal(read_buffer(tmp_path).walking, [X, X + 1])
    assert len(played(tmp_path)) == 12


@pytest.mark.parametrize("writes_before_a_crash", [1, 3, None])
def test_a_version_1_buffer_is_put_in_order_with_every_tick(
    tmp_path, monkeypatch, writes_before_a_crash
):
    original = ROOT / "test" / "formats" / "version_1" / "buffer"
    folder = shutil.copytree(original, tmp_path / "crashed")
    before = ticks(r for file in folder.glob("*.mcap") for r in read_records(file.read_bytes()))
    if writes_before_a_crash is not None:
        with monkeypatch.context() as patch, pytest.raises(SystemExit):
            crash_after(patch, writes_before_a_crash)
            Buffer(folder, BOUND)
    folder = shutil.copytree(folder, tmp_path / "buffer")
    Buffer(folder, BOUND).sync()
    assert ticks(played(folder)) == before and before.total() == 141
    np.testing.assert_array_equal(read_buffer(folder).walking, read_buffer(original).walking)
    assert format_of(folder) == ("nnrep-buffer", 2)


def test_a_damaged_segment_is_named_kept_and_skipped(tmp_path):
    write_buffer(tmp_path, SMALL_LAYOUT, walking=X, violations=[])
    write_buffer(tmp_path, SMALL_LAYOUT, walking=[], violations=X[:2])
    damaged = tmp_path / "00000001_walking.mcap"
    damaged.write_bytes(damaged.read_bytes()[:100])
    buffer = opened(tmp_path)
    buffer.sync()
    assert buffer.damaged == [damaged.name] and damaged.exists()
    np.testing.assert_array_equal(read_buffer(tmp_path).violations, X[:2])
    assert len(played(tmp_path)) == 3
