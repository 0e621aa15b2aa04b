import random
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stetho.export.folder import export
from stetho.store import codec
from stetho.store.reader import open_records
from support.records import add_exam, fill_log, open_log, read_all, result, samples

PAGE = 4096


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    with open_log(folder) as log:
        for verdict in ("refer", "no_finding", "retry") * 2:
            add_exam(log, verdict)
    (folder / "spare-space").unlink()
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "log")


def edit(path, change):
    path.write_bytes(change(path.read_bytes()))
    return path.read_bytes()


def reopen(folder):
    """Open the log, add a recording, and give that save and everything from before it."""
    with open_log(folder) as log:
        saved = log.add_recording(result(), samples())
    recordings, exams = read_all(folder)
    assert saved.id in [recording.id for recording in recordings]
    return saved, [recording for recording in recordings if recording.id != saved.id], exams


@pytest.mark.parametrize("with_audio", [True, False])
@pytest.mark.parametrize(
    "change",
    [
        lambda data: bytes(100) + data[100:],
        lambda data: bytes(2 * PAGE) + data[2 * PAGE :],
        lambda data: data.replace(b"CREATE TABLE records", b"CREATE TABLE re\xffords"),
        lambda data: data.replace(b"CREATE INDEX", b"CRE\xffTE INDEX"),
    ],
    ids=["header", "root", "table name", "schema"],
)
def test_records_outlive_the_structure_around_them(original, folder, change, with_audio):
    damaged = edit(folder / "log.db", change)
    if not with_audio:
        shutil.rmtree(folder / "audio")
    _, recordings, exams = reopen(folder)
    before, exams_before = read_all(original)
    assert exams == exams_before
    assert [r.result.to_dict(beats=with_audio) for r in recordings] == [
        r.result.to_dict(beats=with_audio) for r in before
    ]
    assert (folder / "damaged/1-log.db").read_bytes() == damaged


@pytest.mark.parametrize("remnant", [None, b"", b"garbage" * 5000], ids=["gone", "empty", "junk"])
def test_recordings_come_back_from_their_audio(original, folder, remnant):
    (folder / "log.db").unlink()
    if remnant is not None:
        (folder / "log.db").write_bytes(remnant)
    _, recordings, exams = reopen(folder)
    before, exams_before = read_all(original)
    assert recordings == before
    assert [(e.id, e.recordings, e.status, e.verdict) for e in exams] == [
        (e.id, e.recordings, "interrupted", "refer" if e.referred_for else None)
        for e in exams_before
    ]


def test_a_changed_verdict_is_noticed(original, folder):
    edit(folder / "log.db", lambda data: data.replace(b'"refer","reason"', b'"retry","reason"'))
    assert read_all(folder)[0] == reopen(folder)[1] == read_all(original)[0]


@pytest.mark.parametrize("seed", range(12))
def test_random_damage_loses_no_recording_and_invents_nothing(original, folder, seed):
    rng = random.Random(seed)
    data = bytearray((folder / "log.db").read_bytes())
    for _ in range(rng.choice([1, 5, 40])):
        start, length = rng.randrange(len(data)), rng.choice([1, 8, 512])
        data[start : start + length] = rng.randbytes(length)
    (folder / "log.db").write_bytes(data[: rng.choice([None, None, rng.randrange(len(data))])])
    before, exams_before = read_all(original)
    assert read_all(folder)[0] == before
    _, recordings, exams = reopen(folder)
    assert recordings == before
    referred = {exam.id for exam in exams_before if exam.referred_for}
    assert {exam.id for exam in exams if exam.verdict == "refer"} == referred
    assert all(e in exams_before or e.id in referred or e.verdict is None for e in exams)


@pytest.mark.parametrize("lost", [["log.db", "audio"], ["log.db", "audio", "device.json"]])
def test_ids_are_not_reused_when_everything_is_lost(original, folder, lost):
    for name in lost:
        (folder / name).rename(folder.parent / name)
    used = {record.id for records in read_all(original) for record in records}
    assert reopen(folder)[0].id not in used


@pytest.mark.parametrize("store_audio", [True, False])
def test_a_ruined_write_ahead_log_loses_nothing(tmp_path, store_audio):
    with open_log(tmp_path / "log", store_audio=store_audio) as log:
        end = add_exam(log, "refer")
        crashed = shutil.copytree(tmp_path / "log", tmp_path / "crashed")
    # SQLite takes this for the end of the log, and silently drops all that follows.
    edit(crashed / "log.db-wal", lambda data: data[:40] + bytes(40) + data[80:])
    before = [record.id for records in read_all(tmp_path / "log") for record in records]
    assert [record.id for records in read_all(crashed) for record in records] == before
    saved, recordings, exams = reopen(crashed)
    assert [record.id for record in (*recordings, *exams)] == before
    assert (exams[0].id, exams[0].verdict) == (end.id, "refer")
    assert saved.id not in before


def test_damage_deep_in_a_large_log_is_repaired_after_an_export_finds_it(tmp_path):
    folder = tmp_path / "log"
    fill_log(folder, exams=250)
    before, _ = read_all(folder)
    edit(folder / "log.db", lambda data: data[: 30 * PAGE] + bytes(PAGE) + data[31 * PAGE :])
    summary = export(folder, tmp_path / "out")
    assert "damaged" in summary.warnings[0]
    _, recordings, _ = reopen(folder)
    assert len(before) - 12 < len(recordings) == summary.recordings <= len(before)
    assert {r.id: r.result.verdict for r in recordings}.items() <= {
        r.id: r.result.verdict for r in before
    }.items()
    assert (folder / "damaged/1-log.db").exists()
    assert not export(folder, tmp_path / "out").warnings


@pytest.mark.parametrize(
    ("change", "readable"),
    [
        (lambda data: data[: len(data) * 3 // 4], True),
        (lambda data: data[:-900] + bytes(50) + data[-850:], True),
        (lambda data: bytes(len(data)), False),
        (lambda data: b"", False),
    ],
    ids=["cut", "hole", "zeros", "empty"],
)
def test_damaged_sound_is_kept_aside_and_its_start_saved(folder, tmp_path, change, readable):
    first = read_all(folder)[0][0]
    damaged = edit(folder / first.audio, change)
    summary = export(folder, tmp_path / "out")
    assert summary.recordings == 24
    assert [first.id in warning for warning in summary.warnings] == [True]
    assert [path.read_bytes() for path in folder.glob("damaged/*")] == [damaged]
    for place in (folder, tmp_path / "out"):
        with open_records(place) as source:
            sound = source.read_audio(first)
        if readable:
            assert not sound.whole
            assert len(sound.samples) >= 2000
            assert np.array_equal(sound.samples, samples(0)[: len(sound.samples)])
        else:
            assert sound is None


def test_records_are_found_among_any_bytes_and_never_misread(original):
    recordings, exams = read_all(original)
    first, second = (codec.encode(record).encode() for record in (recordings[0], exams[0]))

    @given(st.binary() | st.text('{}"crc:,0').map(str.encode), st.integers(0, 8 * len(first) - 1))
    def check(junk, bit):
        flipped = bytearray(first)
        flipped[bit // 8] ^= 1 << bit % 8
        data = junk + first + junk + bytes(flipped) + second + junk
        assert list(codec.scavenge(data)) == [recordings[0], exams[0]]

    check()
