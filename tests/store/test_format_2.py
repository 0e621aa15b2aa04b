"""Files of format 2, made from simulated sound. They must open for ever, so never remake them."""

import shutil
from pathlib import Path

import pytest

from stetho.export.folder import export
from stetho.store.reader import open_records
from support.records import open_log, read_all, result, samples

FIXTURES = Path(__file__).resolve().parents[1] / "fixtures/format-2"


@pytest.mark.parametrize("name", ["log", "export"])
def test_the_records_read_as_they_were_written(tmp_path, name):
    with open_records(shutil.copytree(FIXTURES / name, tmp_path / name)) as source:
        exams, (murmur, uneven) = list(source.exams()), source.recordings()
        assert source.read_audio(murmur).whole and not source.warnings
    assert [(e.status, e.verdict, e.referred_for) for e in exams] == [
        ("cancelled", "refer", ("murmur",)),
        ("interrupted", "refer", ("irregular_pulse", "valve_sounds")),
    ]
    assert (murmur.thresholds["refer"], murmur.result.referred_for) == (0.1849, ("murmur",))
    assert (uneven.result.irregularity, uneven.result.interval_pairs) == (1.8, 6)


def test_its_exam_is_resumed_and_its_export_is_added_to(tmp_path):
    shutil.copytree(FIXTURES, tmp_path, dirs_exist_ok=True)
    with open_log(tmp_path / "log") as log:
        log.add_recording(result(site="MV"), samples(), log.recent()[1])
    assert export(tmp_path / "log", tmp_path / "export", only_new=True).added == 1
    assert '"cancelled"' not in (tmp_path / "export/fhir.json").read_text()  # both are referrals
    assert read_all(tmp_path / "export") == read_all(tmp_path / "log")
