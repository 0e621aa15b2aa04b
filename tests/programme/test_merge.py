import csv

import numpy as np
import pytest

from stetho.export.folder import export
from stetho.store.log import OpenExam
from stetho.store.reader import open_records
from stetho_tools.cli import main
from support.records import add_exam, exam_result, open_log, read_all, result, samples


def merge(*sources, into):
    return main(["merge", *map(str, sources), "--output", str(into)])


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def stick(tmp_path):
    for name, verdict in (("a", "refer"), ("b", "no_finding")):
        with open_log(tmp_path / "logs" / name) as log:
            add_exam(log, verdict, ["AV", "MV"])
        export(tmp_path / "logs" / name, tmp_path / "stick" / "stetho" / name)
    return tmp_path / "stick"


def test_devices_are_merged_and_twice_adds_nothing(stick, tmp_path, capsys):
    merged = stick / "all"  # inside what is searched
    assert merge(stick, into=merged) == 0
    assert "holds 2 exams, 4 recordings" in capsys.readouterr().out
    with (merged / "exams.csv").open(encoding="utf-8-sig") as file:
        assert sorted(row["verdict"] for row in csv.DictReader(file)) == ["no_finding", "refer"]
    with open_records(merged) as records:
        sounds = [records.read_audio(recording).samples for recording in records.recordings()]
    assert np.array_equal(sounds, [samples(0), samples(1)] * 2)
    before = contents(merged)
    assert merge(stick, stick / "stetho" / "a", into=merged) == 0
    assert capsys.readouterr().out.count("added 0 exams, 0 recordings") == 2
    assert contents(merged) == before


def test_the_format_is_chosen_as_for_an_export(stick, tmp_path):
    assert merge(stick, "--format", "fhir", "--semicolons", into=tmp_path / "all") == 0
    assert (tmp_path / "all/fhir.json").read_text().count('"DiagnosticReport"') == 2
    assert (tmp_path / "all/exams.csv").read_text("utf-8-sig").startswith("id;code;")


def test_an_older_export_does_not_undo_a_finished_exam(tmp_path):
    with open_log(tmp_path / "log") as log:
        exam, heard = OpenExam(("AV",)), result("refer", "AV")
        log.add_recording(heard, samples(), exam)
        export(tmp_path / "log", tmp_path / "old")
        log.finish_exam(exam, "complete", exam_result([heard]))
    export(tmp_path / "log", tmp_path / "new")
    assert merge(tmp_path / "new", tmp_path / "old", into=tmp_path / "all") == 0
    assert [(e.status, e.verdict) for e in read_all(tmp_path / "all")[1]] == [("complete", "refer")]


def test_a_bad_source_does_not_hold_up_the_others(stick, tmp_path, capsys):
    with (stick / "stetho/a/records.jsonl").open("a") as file:
        file.write("typed by hand\n")
    assert merge(tmp_path / "typo", stick, into=tmp_path / "all") == 1
    complaints = capsys.readouterr().err
    assert "no export or log in or under" in complaints
    assert "damaged or was edited" in complaints
    assert len(read_all(tmp_path / "all")[1]) == 2


def test_a_register_on_the_stick_is_not_passed_over_in_silence(stick, tmp_path, capsys):
    assert main(["register", "-o", str(stick)]) == 0
    assert merge(stick, into=tmp_path / "all") == 0
    assert "register.xlsx was not merged" in capsys.readouterr().err
    assert merge(stick, stick / "register.xlsx", into=tmp_path / "all") == 0
    assert capsys.readouterr().err == ""
