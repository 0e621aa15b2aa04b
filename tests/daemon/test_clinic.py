"""Simulated hearts through the daemon's own loop, as the clinic simulator plays them."""

import numpy as np
import pytest

from stetho.config import Settings
from stetho.daemon.inbox import Inbox
from stetho.daemon.journal import Journal
from stetho.daemon.power import Power
from stetho.daemon.recorder import Unrecorded
from stetho.daemon.station import Station
from stetho.dsp.formats import to_samples
from stetho.store.supply import Supply
from stetho_bridge import Action, Message, Note, Press
from stetho_tools.datasets.circor import load_circor
from stetho_tools.datasets.noise import load_noise
from stetho_tools.evaluation.clinic import measures
from stetho_tools.evaluation.clinic.rig import Restart, Rig
from stetho_tools.evaluation.clinic.worker import examine, hold
from support import hearts
from support.records import read_all

CLEAR, MURMUR = (to_samples(hearts.heart(murmur=murmur)) for murmur in (False, True))
LIFT = to_samples(hearts.room(3))


@pytest.fixture
def rig(model, tmp_path):
    settings = Settings(mode="guided", display="none", sites=("AV", "MV"), log_dir=tmp_path / "log")
    return Rig(model, settings, logged=True)


@pytest.mark.parametrize("restart", Restart)
def test_a_referral_survives_a_restart_and_its_exam_is_resumed(rig, restart):
    def script():
        yield Press.A
        yield from hold(rig, MURMUR)
        yield restart
        (exam,) = read_all(rig.settings.log_dir)[1]
        assert (exam.status, exam.verdict) == ("interrupted", "refer")
        assert (rig.screen.message, rig.screen.code) == (Message.ASK_SAME_PATIENT, exam.code)
        yield rig.button(Action.SAME_PATIENT)
        yield from (CLEAR, LIFT, LIFT)
        assert (rig.screen.message, rig.screen.code) == (Message.REFER, exam.code)
        yield restart
        assert (rig.screen.message, rig.screen.earlier_referral) == ("new_patient", exam.code)
        yield rig.button(Action.RECENT)
        assert (rig.screen.outcome, rig.screen.marks["AV"]) == ("refer", "refer")

    rig.run(script())
    recordings, (exam,) = read_all(rig.settings.log_dir)
    assert (exam.status, exam.counted) == ("complete", tuple(r.id for r in recordings))
    assert recordings[0].thresholds["refer"] > 0


def test_a_new_device_id_is_told_of(rig):
    def script():
        yield Press.A
        yield from hold(rig, CLEAR)
        (rig.settings.log_dir / "device.json").write_text("")
        yield from (Restart.POWER_CUT, LIFT)

    rig.run(script())
    assert Note.NEW_CODES in rig.screen.notes
    assert any("new device id" in told.fields.get("detail", "") for told in rig.told)


def test_losing_the_display_does_not_switch_to_hands_free(model):
    class Display(Rig):
        has_buttons = True

    display, journal = Display(model, Settings()), Journal(as_json=False)
    station = Station(Settings(display="/dev/lcd"), model, display, journal, Unrecorded(journal))
    display.has_buttons = False
    station.update_available()
    assert not station.screening.listening


@pytest.mark.parametrize(
    ("files", "low"),
    [
        ({"name": "rpi_volt", "in0_lcrit_alarm": "1"}, True),
        ({"name": "rpi_volt", "in0_lcrit_alarm": "0"}, False),
        ({"type": "Battery", "status": "Discharging", "capacity": "9"}, True),
        ({"type": "Battery", "status": "Charging", "capacity": "9"}, False),
        ({"type": "Battery", "status": "Discharging", "capacity": "9", "scope": "Device"}, False),
    ],
)
def test_low_power_is_shown_and_outlasts_a_dip(model, tmp_path, files, low):
    (tmp_path / "hwmon0").mkdir()
    for name, text in files.items():
        (tmp_path / "hwmon0" / name).write_text(f"{text}\n")
    inbox, journal, display = Inbox(), Journal(as_json=False), Rig(model, Settings())
    power = Power(inbox, journal, Supply(tmp_path, tmp_path))
    inbox.close()
    station = Station(Settings(), model, display, journal, Unrecorded(journal), power=power)
    shown = []
    for now in (0, 50, 70):
        station.check_power(now)
        station.show()
        shown.append(Note.LOW_POWER in display.screen.notes)
        for name in files:
            (tmp_path / "hwmon0" / name).write_text("0\n")
    assert shown == [low, low, False]


def test_a_live_exam_counts_its_repeats(model):
    clear = examine(model, [("AV", CLEAR), ("MV", CLEAR)])
    assert (clear.result.verdict, clear.repeats, len(clear.seconds)) == ("no_finding", 0, 2)
    silent = examine(model, [("AV", np.tile(LIFT, 9)), ("TV", CLEAR), ("MV", MURMUR)])
    assert [r.verdict for r in silent.result.recordings] == ["retry", "no_finding", "refer"]
    assert silent.repeats == 1


def test_every_figure_comes_from_a_few_real_patients(model, data, monkeypatch):
    few = {"CHANGES": 2, "STEADY_PLACEMENTS": 2, "MORNING_CHILDREN": 2, "RANDOM_RUNS": 5}
    for name, count in few.items():
        monkeypatch.setattr(measures, name, count)
    recordings = load_circor(data / "circor")
    patients = [
        list(dict.fromkeys(r.patient for r in recordings if (r.patient_murmur, r.grade) == kind))
        for kind in (("present", 3), ("absent", None))
    ]
    chosen = [r for r in recordings if r.patient in patients[0][:3] + patients[1][:3]]
    seen = measures.observe_clinic(model, chosen, load_noise(data / "noise"), seed=0)
    figures = measures.clinic_figures([seen])
    assert figures.keys() == measures.TITLES.keys()
    assert all(figure["n"] > 0 for figure in figures.values())
    assert figures["clinic_morning_referrals_lost"]["value"] == 0
    assert figures["clinic_morning_exams_mixed"]["value"] == 0
