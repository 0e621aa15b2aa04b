"""The real daemon with a failing card, a damaged log, a wrong clock and a long history."""

import csv
import os
import re
from pathlib import Path

import pytest

from needs import need_program
from stetho.cli import main
from stetho.errors import StethoError
from stetho.export.folder import export
from stetho.store.marks import exported_through
from stetho.store.reader import open_records
from support import cards, hearts
from support.daemon import Daemon
from support.peer import Peer
from support.power_cuts import Trial
from support.records import fill_log, read_all


@pytest.fixture(scope="module")
def patient(tmp_path_factory):
    return hearts.write(tmp_path_factory.mktemp("sound") / "a.wav", hearts.heart(10, murmur=True))


@pytest.fixture
def screen(patient):
    """Screen one patient. Gives the result, the warnings, and the display's last screen."""

    def screen(log, prefix=()):
        with Peer(answer=False) as peer:
            options = "--input", patient, "--log-dir", log, "--display", peer.port
            with Daemon(*options, prefix=prefix) as daemon:
                assert daemon.finish() == 0
            shown = peer.wait_for("refer")
        (result,) = daemon.seen("result")
        warnings = " ".join(event["detail"] for event in daemon.seen("warning"))
        return result, warnings, " ".join(shown.lines).lower()

    return screen


def test_power_cuts_and_kills_lose_nothing_that_was_shown(tmp_path):
    trial = Trial(tmp_path, seed=1)
    for power in (True, True, False, True, True):
        trial.cut(power=power, guided=False)
    assert trial.tally["power cuts"] >= 2
    assert trial.tally["results shown and kept"] >= 3


def test_a_power_cut_in_mid_exam_leaves_it_interrupted(tmp_path, patient, screen):
    (tmp_path / "stetho.toml").write_text('mode = "guided"')
    sound = hearts.write(tmp_path / "b.wav", hearts.heart(120))
    image = cards.new_image(tmp_path / "card.img")
    with cards.ext4(image, tmp_path / "card") as card, Peer() as peer:
        options = "--input", sound, "--log-dir", card / "log", "--display", peer.port
        with Daemon(*options, "--config", tmp_path / "stetho.toml") as daemon:
            peer.wait_for("new_patient")
            peer.press("A")
            peer.wait_for("site_done")
            (tmp_path / "cut.img").write_bytes(image.read_bytes())
            first = daemon.wait_for("result")
    with cards.ext4(tmp_path / "cut.img", tmp_path / "after") as card:
        later, warnings, _ = screen(card / "log")
        with open_records(card / "log") as source:
            (exam,), recordings = source.exams(), list(source.recordings())
            assert all(source.read_audio(recording).whole for recording in recordings)
    assert (exam.status, exam.recordings, warnings) == ("interrupted", (first["id"],), "")
    assert [recording.id for recording in recordings] == [first["id"], later["id"]]


def test_a_card_that_fills_warns_drops_sound_and_at_last_says_not_saved(tmp_path, screen):
    with cards.tmpfs(tmp_path / "card", "16m") as card:
        cards.fill(card, leave=2_500_000)
        early, warnings, _ = screen(card / "log")
        assert early["audio_saved"]
        assert "nearly full" in warnings
        cards.fill(card, leave=600_000)
        late, warnings, _ = screen(card / "log")
        assert (late["saved"], late["audio_saved"]) == (True, False)
        assert "sound was not stored" in warnings
        cards.fill(card)
        last, _, shown = screen(card / "log")
        assert (last["saved"], last["code"]) == (False, None)
        assert "not saved" in shown
        with open_records(card / "log") as source:
            recordings = list(source.recordings())
            assert source.read_audio(recordings[0]).whole
    assert [recording.id for recording in recordings] == [early["id"], late["id"]]


@pytest.mark.parametrize("missing", [False, True], ids=["read-only", "missing"])
def test_without_a_writable_card_screening_goes_on(tmp_path, screen, missing):
    with cards.tmpfs(tmp_path / "card") as card:
        if not missing:
            fill_log(card / "log", exams=1)
        cards.remount(card, "ro")
        result, warnings, shown = screen(card / "log")
    assert not result["saved"]
    assert "read-only" in warnings.lower()
    assert "not saved" in shown


def test_work_goes_on_after_damage_to_the_database_and_a_sound_file(tmp_path, screen):
    log = tmp_path / "log"
    first, *_ = screen(log)
    (sound,) = log.rglob("*.flac")
    sound.write_bytes(sound.read_bytes()[:-2000])
    (log / "log.db").write_bytes(b"junk" * 4096)
    second, warnings, _ = screen(log)
    assert "1 records were recovered" in warnings
    assert main(["export", "--log-dir", str(log), str(tmp_path / "out")]) == 0
    with (tmp_path / "out/recordings.csv").open(encoding="utf-8-sig") as file:
        rows = [(row["id"], row["verdict"], row["audio"]) for row in csv.DictReader(file)]
    assert rows == [(first["id"], "refer", "partial"), (second["id"], "refer", "whole")]
    assert {path.name for path in log.glob("damaged/*")} == {"1-log.db", f"1-{sound.name}"}


def test_order_and_ids_hold_when_the_clock_is_unset_or_jumps_back(tmp_path, screen):
    if Path("/run/systemd/timesync/synchronized").exists():
        pytest.skip("a clock that the network has set is trusted even when it goes back")
    faketime = need_program("faketime", "faketime")
    story = [("2030-06-20", True), ("1970-01-02", False), ("2030-06-01", False)]
    fake = ["env", "TZ=UTC", faketime, "--exclude-monotonic"]
    ids = [screen(tmp_path, [*fake, day])[0]["id"] for day, _ in story]
    recordings, _ = read_all(tmp_path)
    assert [recording.id for recording in recordings] == ids == sorted(set(ids))
    assert [(r.time.date().isoformat(), r.time_trusted) for r in recordings] == story


def test_start_up_reads_no_more_of_a_log_of_100_000_recordings(tmp_path, patient):
    log, trace = tmp_path / "log", tmp_path / "trace"
    fill_log(log, exams=25_000, beats=0)
    for thousand in range(125):
        (log / f"audio/KXFMBPRT-{thousand:03d}").mkdir(parents=True)
    strace = [need_program("strace", "strace"), "-fy", "--seccomp-bpf", f"-o{trace}", "-s0"]
    strace += ["-e", "trace=read,pread64,getdents64", "--successful-only"]
    with Daemon("--input", patient, "--log-dir", log, prefix=strace) as daemon:
        assert daemon.wait_for("result")["id"] == "KXFMBPRT-125001"
        assert daemon.finish() == 0
    calls = re.findall(rf"<{re.escape(str(log))}.* = (\d+)", trace.read_text())
    assert 5 < len(calls) < 100
    assert sum(map(int, calls)) < 300_000 < (log / "log.db").stat().st_size / 100
    (log / "log.db").unlink()


def test_a_result_shown_as_not_saved_is_stored_when_the_card_returns(tmp_path):
    card = tmp_path / "card"
    card.touch()
    sound = hearts.write(tmp_path / "b.wav", hearts.heart(9, murmur=True), hearts.room(200))
    with (
        Peer() as peer,  # its buttons make the file play in real time
        Daemon("--input", sound, "--log-dir", card / "log", "--display", peer.port) as daemon,
    ):
        assert not daemon.wait_for("result")["saved"]
        card.unlink()
        while "works again" not in daemon.wait_for("warning")["detail"]:
            pass
    (recording,), _ = read_all(card / "log")
    assert recording.result.verdict == "refer"


def test_a_card_that_fails_in_mid_export_gives_an_error_and_marks_nothing(tmp_path):
    log = tmp_path / "log"
    fill_log(log, exams=1500, beats=0)  # more than SQLite's cache holds
    with pytest.raises(StethoError, match=r"cannot be read.*Check the card"):
        export(log, tmp_path / "out", progress=lambda _: os.truncate(log / "log.db", 4096))
    assert exported_through(log) == 0
