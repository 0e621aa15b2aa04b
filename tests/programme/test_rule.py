"""What the register says of a child who was referred 45 days ago, and what follows from it."""

import csv
import zipfile
from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stetho_tools.programme import cascade
from stetho_tools.programme.entries import Entry
from stetho_tools.programme.patients import Programme
from stetho_tools.programme.state import state_of, to_do
from support.programme import Device, answer, enter, load, tools, write_sheet
from support.records import result

TODAY = date.today()
SEEN = str(TODAY - timedelta(20))
SOON = str(TODAY + timedelta(10))
FAST = result("refer", "AV", murmur="absent", referred_for=("fast_pulse",))


def ago(days):
    return str(TODAY - timedelta(days))


@pytest.fixture
def child(device, folder):
    exam = device.exam("refer", day=ago(45), sounds=False)
    device.export_to(folder)
    return exam


def state(folder, exam):
    found = state_of(load(folder).patient_of[exam.id], TODAY)
    return found.step, found.why


def say(folder, exam, cells):
    return enter(folder, ("Code", *cells), (exam.code, *cells.values()))


@pytest.mark.parametrize(
    ("sheets", "step", "why"),
    [
        ([{"Finding": "needs echo", "Echo": "pending", "Treatment": "yes"}], "echo", "pending"),
        ([{"Treatment": "yes"}], "echo", "undiagnosed"),
        ([{"Treatment": "not needed"}], "trace", "not_seen"),
        ([{"Date seen": SEEN, "Finding": "needs echo"}], "echo", "asked"),
        ([{"Date seen": SEEN, "Diagnosis": "RHD"}], "treatment", "confirmed"),
        ([{"Date seen": SEEN}], "trace", "no_finding_written"),
        ([{"Finding": "innocent"}], None, "harmless"),
        ([{"Finding": "innocent", "Echo": "latent RHD"}], "trace", "unclear"),
        ([{"Finding": "innocent"}, {"Echo": "latent RHD"}], "trace", "unclear"),
        ([{"Echo": "latent RHD"}, {"Finding": "innocent"}], "trace", "unclear"),
        ([{"Echo": "latent RHD"}, {"Echo": "pending"}], "trace", "unclear"),
        ([{"Echo": "normal"}, {"Echo": "latent RHD"}, {"Echo": "normal"}], "trace", "unclear"),
        ([{"Echo": "latent RHD"}, {"Echo": "definite RHD"}], "treatment", "confirmed"),
        ([{"Diagnosis": "see letter"}, {"Diagnosis": "innocent"}], None, "harmless"),
        ([{"Finding": "innocent", "Remarks": "RHD"}], "trace", "unclear"),
        ([{"Finding": "innocent", "Remarks": "lives far away"}], None, "harmless"),
        ([{"Echo": "no RHD"}], None, "normal_echo"),
        ([{"Echo": "mild MR"}], "trace", "unclear"),
        ([{"Echo": "Stage A RHD"}], "repeat_scan", "borderline"),
        ([{"Echo": "normal", "Repeat scan": SOON}], "repeat_scan", "borderline"),
        ([{"Echo": "borderline"}, {"Echo": "RHD"}], "treatment", "confirmed"),
        ([{"Echo": "borderline"}, {"Echo": "normal"}], "echo", "disputed"),
        (
            [{"Echo": "borderline", "Date seen": ago(40)}, {"Echo": "normal", "Date seen": SEEN}],
            None,
            "normal_echo",
        ),
        ([{"Echo": "RHD"}, {"Echo": "normal"}], "echo", "disputed"),
        ([{"Echo": "inconclusive"}, {"Echo": "normal"}], None, "normal_echo"),
        ([{"Finding": "needs echo"}, {"Finding": "innocent"}], "echo", "asked"),
        ([{"Echo": "RHD", "Treatment": "no"}, {"Treatment": "yes"}], None, "treated"),
        ([{"Echo": "RHD", "Treatment": "yes"}, {"Treatment": "no"}], "treatment", "confirmed"),
        ([{"Echo": "RHD", "Treatment (0 = yes)": "1"}], "treatment", "confirmed"),
        ([{"Echo": "RHD", "Treatment (0 = yes)": "0"}], None, "treated"),
        ([{"Echo": "RHD", "Treatment (2 = no, 3 = yes)": "1"}], "treatment", "confirmed"),
        ([{"Echo": "RHD", "Treatment": "1", "": "0 = yes, 1 = no"}], "treatment", "confirmed"),
        ([{"Echo": "RHD", "Treatment": "1", "": "0 = no, 1 = yes"}], None, "treated"),
        ([{"Echo": "RHD", "Treatment": "yes?"}], "treatment", "confirmed"),
        ([{"Echo": "RHD (-)", "Treatment": "not needed"}], "trace", "unclear"),
        ([{"Outcome": "moved?"}], "trace", "unclear"),
        ([{"Outcome": "Died"}], None, "died"),
        ([{"Date seen": "moved away"}], None, "moved"),
        ([{"Echo": "RHD", "Treatment": "refused"}], None, "refused"),
        ([{"Echo": "lost to follow-up"}], None, "lost"),
        ([{"Outcome": "lost"}, {"Finding": "needs echo"}], "echo", "asked"),
        ([{"Outcome": "died"}, {"Outcome": "lost"}], "trace", "disputed"),
    ],
)
def test_what_the_sheets_leave_to_do(folder, child, sheets, step, why):
    for cells in sheets:
        say(folder, child, cells)
    assert state(folder, child) == (step, why)


def test_progress_is_no_dispute(folder, child, capsys):
    say(folder, child, {"Date seen": ago(40), "Treatment": "no"})
    say(folder, child, {"Date seen": SEEN, "Treatment": "yes"})
    say(folder, child, {"Date seen": ago(40), "Treatment": "no"})  # the old sheet again
    facts = load(folder).visits[child.id].facts
    assert (facts.values("seen"), facts.values("treatment"), facts.disputed) == (
        [SEEN],
        ["yes"],
        [],
    )
    printed = capsys.readouterr()
    assert "'yes' under 'Treatment started' replaces 'no'" in printed.out
    assert printed.err == ""


def test_rows_of_one_sheet_follow_their_dates(folder, child):
    header = "code", "date seen", "echo", "treatment"
    enter(folder, header, (child.code, SEEN, "RHD", "no"), (child.code, ago(40), "RHD", "yes"))
    assert state(folder, child) == ("treatment", "confirmed")


def test_an_outcome_is_counted_as_its_own(folder, child):
    say(folder, child, {"Outcome": "faleceu"})
    assert cascade.count_endings(load(folder).patients) == {"died": 1}


def test_a_repeat_scan_is_listed_when_its_date_nears(folder, child):
    say(folder, child, {"Echo": "borderline", "Date seen": SEEN})
    assert to_do(load(folder).patients, TODAY) == []
    [later] = to_do(load(folder).patients, TODAY + timedelta(345))
    assert (later.due, later.overdue) == (TODAY + timedelta(345), True)
    say(folder, child, {"Repeat scan due": SOON})
    [soon] = to_do(load(folder).patients, TODAY)
    assert (str(soon.due), soon.overdue) == (SOON, False)


def test_a_doctors_request_tops_the_list_at_once(device, folder, child, tmp_path):
    recent, new = (device.exam("refer", day=ago(10), sounds=False) for _ in range(2))
    answer(device.export_to(folder), {recent.id: "needs_echo"}, note="urgent")
    assert tools("report", folder, "-o", tmp_path / "out", "--jobs", 1) == 0
    with (tmp_path / "out/overdue.csv").open(encoding="utf-8-sig") as file:
        listed = [(row["code"], row["next_step"], row["note"]) for row in csv.DictReader(file)]
    assert listed == [(recent.code, "echo", "urgent"), (child.code, "trace", "")]
    assert "urgent" in (tmp_path / "out/overdue.html").read_text()
    assert state(folder, new) == ("review", "not_reviewed")


def test_a_dangerous_pulse_is_seen_today_whatever_the_review_says(device, folder, child):
    exam = device.exam(FAST, day=ago(0), sounds=False)
    answer(device.export_to(folder), {exam.id: "not_murmur", child.id: "needs_echo"})
    first = to_do(load(folder).patients, TODAY)[0]
    assert (first.patient.id, first.step, first.pressing) == (exam.id, "see_today", True)


PULSE = "Doctor's finding on the pulse"
UNANSWERED = "see_today", "pulse_not_written"


@pytest.mark.parametrize(
    ("signs", "sheets", "expected"),
    [
        ("fast_pulse", [{"Finding": "no murmur"}], UNANSWERED),
        ("slow_pulse", [{"Echo": "normal", "Pulse": "normal"}], UNANSWERED),
        ("slow_pulse", [{"Echo": "RHD", "Treatment": "yes"}], UNANSWERED),
        ("slow_pulse", [{"Echo": "normal", PULSE: "heart block"}], UNANSWERED),
        ("slow_pulse", [{PULSE: "normal"}, {PULSE: "normal?"}], UNANSWERED),
        ("slow_pulse", [{"Outcome": "died"}], (None, "died")),
        ("slow_pulse", [{"Echo": "normal"}, {PULSE: "being treated"}], (None, "normal_echo")),
        ("fast_pulse irregular_pulse", [{PULSE: "harmless"}], (None, "pulse_answered")),
        ("fast_pulse", [{PULSE: "normal", "Finding": "needs echo"}], ("echo", "asked")),
        ("murmur fast_pulse", [{PULSE: "normal"}], ("trace", "no_finding_written")),
        ("murmur fast_pulse", [{PULSE: "normal", "Finding": "innocent"}], (None, "harmless")),
    ],
)
def test_only_a_word_on_the_pulse_answers_a_dangerous_one(device, folder, signs, sheets, expected):
    heard = result("refer", "AV", referred_for=tuple(signs.split()))
    exam = device.exam(heard, day=ago(5), sounds=False)
    device.export_to(folder)
    for cells in sheets:
        say(folder, exam, cells)
    assert state(folder, exam) == expected


def test_two_referrals_under_one_number_are_both_listed(device, folder, child):
    other = device.exam("refer", day=ago(10), sounds=False)
    enter(device.export_to(folder), ("code", "patient"), (child.code, 1), (other.code, 1))
    assert len(to_do(load(folder).patients, TODAY)) == 2
    enter(folder, ("code", "same as"), (child.code, child.code), (other.code, other.code))
    assert (len(load(folder).patients), load(folder).shared_numbers) == (2, [])


ODK = (
    *("SubmissionDate", "scan", "visit-date_seen", "visit-result-echo", "visit-treatment"),
    *("meta-instanceID", "KEY", "SubmitterName", "Status", "ReviewState", "DeviceID", "Edits"),
)


def submission(exam, key, days, echo="", treatment="", review=""):
    sent, ids = f"{ago(days)}T09:30:00.000Z", [f"uuid:{key}"] * 2
    return sent, f"{exam.code} refer", ago(days), echo, treatment, *ids, "W", "", review, "c:1", 0


@pytest.mark.parametrize("zipped", [False, True])
def test_an_odk_export_is_read_without_its_rejected_rows(folder, child, tmp_path, capsys, zipped):
    newest_first = (
        submission(child, "c", 5, "normal", review="rejected"),
        submission(child, "b", 10, treatment="yes", review="approved"),
        submission(child, "a", 30, "rheumatic", "no"),
    )
    path = write_sheet(tmp_path / "visit.csv", ODK, *newest_first)
    if zipped:
        with zipfile.ZipFile(tmp_path / "visit.zip", "w") as archive:
            archive.writestr("visit-repeat.csv", "a,PARENT_KEY")
            archive.write(path, path.name)
        path = tmp_path / "visit.zip"
    assert tools("merge", path, "-o", folder) == 0
    assert "rejected submissions were left out: row 2." in capsys.readouterr().err
    assert state(folder, child) == (None, "treated")
    assert load(folder).disagreements() == []


@pytest.mark.parametrize(
    ("first", "later", "expected"),
    [
        ({}, {"review": "rejected"}, ("trace", "not_seen")),
        ({}, {"echo": "rheumatic", "review": "edited"}, ("treatment", "confirmed")),
        ({}, {"review": "hasIssues"}, ("trace", "unclear")),
        (
            {"echo": "RHD"},
            {"echo": "RHD", "treatment": "yes", "review": "hasIssues"},
            ("trace", "unclear"),
        ),
        ({"review": "hasIssues"}, {"review": "approved"}, (None, "normal_echo")),
    ],
)
def test_a_submission_may_change_after_it_was_merged(folder, child, first, later, expected):
    for changes in (first, later, later):
        enter(folder, ODK, submission(child, "a", 10, **({"echo": "normal"} | changes)))
    assert state(folder, child) == expected


def test_a_submission_that_is_accepted_after_all_counts_again(folder, child):
    for review in ("", "rejected", "approved"):
        enter(folder, ODK, submission(child, "a", 10, "rheumatic", review=review))
    assert state(folder, child) == ("treatment", "confirmed")


@pytest.fixture(scope="module")
def referred(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rule")
    device = Device(folder / "log")
    exam = device.exam("refer", sounds=False)
    return load(device.export_to(folder / "programme")).visits[exam.id].visit


VALUES = {
    "seen": ["2025-04-01", "2025-05-01"],
    "repeat": ["2025-04-20", "2026-04-01"],
    "finding": ["innocent", "not_murmur", "needs_echo", "cannot_judge", "?"],
    "review": ["innocent", "not_murmur", "needs_echo", "cannot_judge"],
    "echo": ["normal", "borderline", "rheumatic", "inconclusive", "pending", "?"],
    "treatment": ["yes", "no", "not_needed"],
    "outcome": ["died", "lost", "?"],
    "pulse": ["harmless"],  # which answers no murmur
}


@given(st.lists(st.sampled_from([(f, v) for f in VALUES for v in VALUES[f]]), max_size=6))
def test_no_history_closes_a_referral_without_its_evidence(referred, history):
    entries = [
        Entry(id=str(n), exam=referred.id, field=field, value=value, source="", time=str(n))
        for n, (field, value) in enumerate(history)
    ]
    found, said = state_of(Programme([referred], entries).patients[0], TODAY), set(history)
    harmless = {(f, v) for f in ("finding", "review") for v in ("innocent", "not_murmur")}
    disease = ("echo", "rheumatic") in said
    evidence = {
        "died": ("outcome", "died") in said,
        "lost": ("outcome", "lost") in said,
        "treated": disease and ("treatment", "yes") in said,
        "no_treatment_needed": disease and ("treatment", "not_needed") in said,
        "normal_echo": ("echo", "normal") in said and not disease,
        "harmless": said & harmless and all(field != "echo" for field, _ in said),
    }
    assert found.step or evidence[found.why]
