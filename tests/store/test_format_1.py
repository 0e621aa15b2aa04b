"""Files of format 1, made from simulated sound. They must open for ever, so never remake them."""

import csv
import shutil
from pathlib import Path

import pytest

from stetho.config import Settings, load_settings
from stetho.export.folder import export
from stetho.store.reader import open_records
from support.records import open_log, read_all, result, samples

FIXTURES = Path(__file__).resolve().parents[1] / "fixtures/format-1"


@pytest.fixture
def copy(tmp_path):
    return lambda name: shutil.copytree(FIXTURES / name, tmp_path / name)


@pytest.mark.parametrize("name", ["log", "export"])
def test_the_records_read_as_they_were_written(copy, name):
    with open_records(copy(name)) as source:
        exams, recordings = list(source.exams()), list(source.recordings())
        sounds = [source.read_audio(recording) for recording in recordings]
        assert not source.warnings
    assert [(e.code, e.status, e.verdict, e.time_trusted) for e in exams] == [
        ("VMS-1B", "complete", "refer", True),
        ("VMS-5F", "interrupted", None, False),
    ]
    assert [(r.id, r.code, r.result.site, r.result.verdict) for r in recordings] == [
        ("VMSHPLHL-000002", "VMS-1B", "AV", "no_finding"),
        ("VMSHPLHL-000003", "VMS-1B", "MV", "refer"),
        ("VMSHPLHL-000004", "VMS-4E", None, "no_finding"),
        ("VMSHPLHL-000006", "VMS-5F", "AV", "no_finding"),
    ]
    assert [s and (s.whole, len(s.samples)) for s in sounds] == [(True, 16000)] * 2 + [None] * 2
    murmur = recordings[1].result
    assert (murmur.heart_rate_bpm, murmur.timing) == (99.7, "holosystolic")
    assert sum(beat.murmur is not None for beat in murmur.beats) > 8


def test_the_log_goes_on_and_its_export_is_added_to(copy):
    folder, dest = copy("log"), copy("export")
    with open_log(folder) as log:
        assert log.add_recording(result(), samples()).id.endswith("-000007")
        assert log.recovered is None
    assert export(folder, dest, only_new=True).added == 1
    assert read_all(dest) == read_all(folder)


@pytest.mark.parametrize("table", ["recordings.csv", "exams.csv"])
def test_the_tables_keep_their_columns(copy, tmp_path, table):
    export(copy("log"), tmp_path / "out")
    then, now = (
        csv.DictReader((folder / table).read_text("utf-8-sig").splitlines())
        for folder in (FIXTURES / "export", tmp_path / "out")
    )
    assert all(old.items() <= new.items() for old, new in zip(then, now, strict=True))


def test_the_settings_read_as_they_were_written():
    assert load_settings(FIXTURES / "stetho.toml") == Settings(
        input="mic:USB",
        display="nextion:/dev/serial0",
        language="pt",
        mode="guided",
        sites=("AV", "MV"),
        max_listen_s=30,
        stop_early=False,
        model_dir=FIXTURES / "bundle",
        log_dir=FIXTURES / "log",
        store_audio=False,
        delete_when_full="nothing",
        usb_dir=Path("/media/usb"),
        usb_export="new",
        csv_semicolons=True,
        headphones="default",
        headphone_filter="bell",
        headphone_volume=0.25,
        beeps=False,
    )


@pytest.mark.parametrize("name", ["log", "export"])
def test_a_referral_that_names_no_sign_is_for_a_murmur(copy, name):
    recordings, exams = read_all(copy(name))
    assert [exam.referred_for for exam in exams] == [("murmur",), ()]
    assert [r.result.referred_for for r in recordings] == [(), ("murmur",), (), ()]
