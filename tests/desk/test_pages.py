"""Every page in every language, and the follow-up that is done on them."""

import io
import json
import re
import shutil
import string
from datetime import date, timedelta

import pytest

from stetho.explain import explain
from stetho.result import Check
from stetho.store.codec import seal
from stetho_bridge import LANGUAGES
from stetho_tools.desk.wording import words_in
from support.desk import PAGES, ROOT, Client, new_desk, text_of
from support.programme import MARKUP, enter, load, write_sheet
from support.records import result

RECENTLY = str(date.today() - timedelta(3))


def token_in(page):
    return re.search(r'name="token" value="([^"]*)"', page.text)[1]


def action_in(page, ending):
    return re.search(rf'action="([^"]*{ending}[^"]*)"', page.text)[1]


def save(client, exam, page=None, who="Manager", **values):
    page = page or client.get(f"/patient/{exam.id}")
    return client.post(f"/patient/{exam.id}", who, token=token_in(page), **values)


def drop(client, path, name=None):
    return client.post("/bring-in/file", file=(io.BytesIO(path.read_bytes()), name or path.name))


@pytest.mark.parametrize("language", [each for each in LANGUAGES if each != "en"])
def test_each_language_has_every_phrase_with_the_same_blanks(language):
    def blanks(words):
        return {
            (table, key): sum(part[1] is not None for part in string.Formatter().parse(str(text)))
            for table, phrases in words.items()
            for key, text in phrases.items()
        }

    assert blanks(words_in(language)) == blanks(words_in("en"))


def test_an_empty_programme_opens_and_is_not_made_by_looking(client, tmp_path):
    assert {page: client.get(page).status_code for page in PAGES} == dict.fromkeys(PAGES, 200)
    assert "Try a sample" in text_of(client.get("/"))
    assert client.get("/patient/KXFMBPRT-000001").status_code == 404
    assert not (tmp_path / "programme").exists()


def test_users_text_stays_text_on_every_page_in_every_language(client, device, bring_in, tmp_path):
    exams = [
        device.exam("refer", "no_finding", day=RECENTLY),
        device.exam("refer", "retry", trusted=False),
        device.exam("retry", "retry", sounds=False, status="interrupted"),
        device.placement(result("refer", referred_for=("slow_pulse",)), day=RECENTLY),
    ]
    bring_in()
    header = ("Code", "Clinic", "Worker", "Patient number", "Sex", "Echo", MARKUP)
    rows = [
        (exam.code, MARKUP, MARKUP, f"1{MARKUP}", sex, echo, "x")
        for exam, sex, echo in zip(exams, "FMFF", (MARKUP, "", "", "normal"), strict=True)
    ]
    sheet = write_sheet(tmp_path / "a.csv", header, *rows, (exams[0].code, "", "B"), (MARKUP, "A"))
    preview = drop(client, sheet, f"{MARKUP}.csv")
    stored = client.post(action_in(preview, "store"), MARKUP)
    review = client.post(f"/review/one/{exams[0].id}", MARKUP).request.path
    client.post(review, answer="needs_echo", note=MARKUP)
    client.post("/preferences", MARKUP)
    pages = [*PAGES, preview.request.path, stored.request.path, review, f"/patient?q={MARKUP}"]
    pages += [f"/patient/{exam.id}{note}" for exam in exams for note in ("", "/note")]
    for language in LANGUAGES:
        client.post("/preferences", "", language=language)
        for address in pages:
            page = client.get(address)
            assert page.status_code == 200, (language, address)
            assert f'<html lang="{language}">' in page.text
            assert "<img src=x" not in page.text
            ids = re.findall(r' id="([^"]*)"', page.text)
            assert len(ids) == len(set(ids)), address
    assert MARKUP in text_of(client.get("/"))


def test_today_is_in_order_of_urgency_and_shows_the_doctors_note(client, device, bring_in):
    old = device.exam("refer", "no_finding")
    new, asked = (device.exam("refer", "no_finding", day=RECENTLY) for _ in range(2))
    slow = device.exam(result("refer", "AV", referred_for=("slow_pulse",)), day=RECENTLY)
    unjudged, _ = device.exam("retry", "retry"), device.exam()
    bring_in()
    review = client.post(f"/review/one/{asked.id}", "Doctor A").request.path
    client.post(review, answer="needs_echo", note="urgent")

    def listed(address):
        return re.findall(r"KXF-\d+[A-Z]", text_of(client.get(address)))

    assert listed("/") == listed("/print") == [slow.code, asked.code, new.code, old.code]
    assert "A doctor asked for it urgent" in text_of(client.get("/"))
    assert listed("/?step=trace") == listed("/print?step=trace") == [old.code]
    assert listed("/patient?why=no_result") == [unjudged.code]


def test_the_register_of_referrals_has_those_whom_a_doctor_found(client, device, bring_in):
    referred, found, _ = device.exam("refer"), device.exam(), device.exam()
    bring_in()
    save(client, found, finding="needs_echo")
    job = client.post("/programme/register", format="csv", referrals="on").request.path
    with client.get(f"{job}/file") as sheet:
        assert re.findall(r"KXF-\d+[A-Z]", sheet.text) == [referred.code, found.code]


def test_the_form_asks_about_the_pulse_only_where_it_was_dangerous(client, device, bring_in):
    slow = device.exam(result("refer", "AV", referred_for=("slow_pulse",)))
    murmur = device.exam("refer")
    bring_in()
    assert 'name="pulse"' not in client.get(f"/patient/{murmur.id}").text
    assert 'name="pulse"' in client.get(f"/patient/{slow.id}").text
    assert "on the pulse was not written" in text_of(save(client, slow, echo="normal"))
    assert "Normal echocardiogram" in text_of(save(client, slow, pulse="harmless"))


def test_a_long_list_comes_in_pages_that_leave_nobody_out(client, device, bring_in):
    codes = {device.exam("refer", sounds=False).code for _ in range(45)}
    bring_in()
    pages = [re.findall(r"KXF-\d+[A-Z]", text_of(client.get(f"/?page={n}"))) for n in (1, 2, 9)]
    assert sorted(pages[0] + pages[1]) == sorted(codes)
    assert pages[2] == pages[1]


def test_a_patient_is_found_by_code_number_or_qr(client, device, bring_in):
    exam, _ = device.exam("refer"), device.exam()
    bring_in()
    save(client, exam, patient="007")
    for text in (exam.code.lower(), "7", f"{exam.code} refer", exam.id):
        assert client.get(f"/patient?q={text}").request.path == f"/patient/{exam.id}"
    assert "Nobody found" in text_of(client.get("/patient?q=8"))


def test_an_edit_is_kept_with_its_author_and_can_be_undone(client, device, bring_in):
    exam = device.exam("refer")
    bring_in()
    values = {"echo": "rheumatic", "treatment": "yes", "treatment_day": "2025-04-01"}
    assert "Give your name" in text_of(save(client, exam, who=" ", **values))
    page = save(client, exam, who="Nurse B", **values)
    assert "Treatment has started" in text_of(page)
    assert re.search(r"Nurse B Edited .* 1 Apr 2025", text_of(page))
    assert "Nothing had changed" in text_of(save(client, exam, **values))
    page = client.post(action_in(page, "undo"), visit=exam.id)
    assert "Still not seen" in text_of(page)


def test_a_faulty_field_saves_nothing_and_keeps_what_was_typed(client, device, bring_in, tmp_path):
    exam = device.exam("refer")
    bring_in()
    page = save(client, exam, worker="Worker C", seen="2024-01-01", echo="normal")
    assert page.status_code == 422
    assert "This date is too early" in text_of(page)
    assert 'value="Worker C"' in page.text
    assert not load(tmp_path / "programme").entries


def test_two_windows_and_a_command_lose_nothing(client, device, bring_in, tmp_path):
    exam = device.exam("refer")
    bring_in()
    first, second = (client.get(f"/patient/{exam.id}") for _ in range(2))
    assert enter(tmp_path / "programme", ("Code", "Age"), (exam.code, 9)) == 0
    save(client, exam, first, echo="rheumatic", age="", sex="female")
    page = save(client, exam, second, echo="normal", age="", sex="")
    assert "age 9 · female" in text_of(page)
    assert "the entries disagree. Choose" in text_of(page)
    assert exam.code in text_of(client.get("/unsettled"))
    page = client.post(action_in(page, "settle"), of=exam.id, field="echo", value="rheumatic")
    assert "Start treatment" in text_of(page)
    assert "Nothing to settle" in text_of(client.get("/unsettled"))


@pytest.mark.parametrize(("second", "listed"), [("1", False), ("2", True)])
def test_a_reused_number_closes_a_referral_only_if_it_is_one_child(
    client, device, bring_in, second, listed
):
    exams = device.exam("refer"), device.exam(day="2025-04-20")
    bring_in()
    save(client, exams[0], patient="1")
    page = save(client, exams[1], patient="1", echo="normal")
    assert exams[0].code in text_of(client.get("/"))
    people = {f"child {exams[0].id}": "1", f"child {exams[1].id}": second}
    client.post(action_in(page, "number"), **people)
    assert (exams[0].code in text_of(client.get("/"))) == listed
    assert "Nothing to settle" in text_of(client.get("/unsettled"))


def test_a_file_is_shown_before_it_is_stored(client, device, bring_in, tmp_path):
    exam = device.exam("refer")
    bring_in()
    rows = ("Code", "Date seen", "Echo"), (exam.code, "04/05/2025", "RHD"), ("KXF-1A", "", "WNL")
    page = drop(client, write_sheet(tmp_path / "may.csv", *rows))
    assert "Say whether the day or the month comes first" in text_of(page)
    assert "KXF-1A This code is missing, mistyped" in text_of(page)
    page = client.post(action_in(page, "preview"), order="day-first")
    assert f"{exam.code} Trace Start treatment" in text_of(page)
    assert "4 May 2025" in text_of(page)
    assert not load(tmp_path / "programme").entries
    client.post(action_in(page, "store"), order="day-first")
    assert load(tmp_path / "programme").visits[exam.id].facts.values("seen") == ["2025-05-04"]


@pytest.mark.parametrize("content", [b"", b"PK\x03\x04 cut short", bytes(range(256))])
def test_a_file_that_is_no_register_gets_a_reason(client, device, bring_in, content, tmp_path):
    device.exam()
    bring_in()
    page = client.post("/bring-in/file", file=(io.BytesIO(content), "register.xlsx"))
    assert page.status_code == 422
    assert "fault in stetho" not in page.text
    assert str(tmp_path) not in page.text


def test_one_bad_export_holds_up_no_other(client, device, bring_in, stick):
    exam = device.exam("refer")
    (bad := stick / "stetho" / "BBBBBBBB").mkdir(parents=True)
    (bad / "records.jsonl").write_text(seal({"kind": "export", "format": 99}) + "\n")
    assert "Not everything was brought in" in text_of(bring_in())
    assert exam.code in text_of(client.get("/"))
    assert "ready to bring in" in client.get("/bring-in/sticks/notice").text


def test_a_stick_that_has_gone_or_was_never_offered_is_refused(client, device, stick, tmp_path):
    device.exam()
    elsewhere = device.export_to(tmp_path / "elsewhere")
    assert "no longer there" in text_of(client.post("/bring-in/stick", drive=str(elsewhere)))
    client.post("/bring-in/folder", folder=f'"{elsewhere}"')
    assert "elsewhere 1 2" in text_of(client.post("/bring-in/stick", drive=str(elsewhere)))


def test_a_devices_report_is_read_from_a_stick_and_then_from_the_programme(
    client, device, bring_in, stick
):
    name = f"device-report-{device.name}.txt"
    (folder := stick / "stetho" / device.name).mkdir(parents=True)
    (folder / name).write_text(f"FAIL microphone {MARKUP}")
    assert name in client.get("/bring-in").text
    assert f"FAIL microphone {MARKUP}" in text_of(client.get(f"/bring-in/report/{name}"))
    device.exam()
    bring_in()
    report = (folder / name).read_text()
    shutil.rmtree(stick)
    assert name in client.get("/programme/quality").text
    assert " ".join(report.split()) in text_of(client.get(f"/bring-in/report/{name}"))
    assert client.get("/bring-in/report/records.jsonl").status_code == 404


def test_placements_are_reviewed_as_one_patient(client, device, bring_in, tmp_path):
    placements = [device.placement(each, day=RECENTLY) for each in ("refer", "no_finding", "refer")]
    bring_in()
    for each in placements:
        save(client, each, patient="5")
    page = client.post("/review", "Doctor A")
    assert "1 of 1" in text_of(page)
    assert page.text.count('role="tab"') == 3
    client.post(page.request.path, "Someone in another window", answer="needs_echo")
    visits = load(tmp_path / "programme").visits
    assert {visits[each.id].facts.reviews[0].reviewer for each in placements} == {"Doctor A"}


def test_a_blind_review_shows_nothing_that_the_device_found(client, device, bring_in):
    device.exam("refer", day=RECENTLY), device.exam()
    bring_in()
    assert "murmur at the aortic site" in text_of(client.post("/review"))
    first = client.post("/review", blind="on").request.path
    for number in "12":
        page = text_of(client.get(first[:-1] + number))
        assert f"{number} of 2" in page
        assert not re.search("murmur at|Refer|No murmur heard", page)


def test_nobody_is_cleared_without_the_referred_sound(client, device, bring_in, tmp_path):
    exam = device.exam("refer", "no_finding")
    bring_in()
    review = client.post(f"/review/one/{exam.id}").request.path
    next((tmp_path / "programme").rglob("*_AV.flac")).unlink()
    assert "cannot be cleared" in text_of(client.post(review, answer="innocent"))
    assert not load(tmp_path / "programme").entries


def test_nobody_is_cleared_until_the_page_has_played_every_site(client, device, bring_in):
    exam = device.exam("refer", "no_finding", day=RECENTLY)
    bring_in()
    review = client.post(f"/review/one/{exam.id}").request.path
    for heard in ([], [exam.recordings[0]] * 2):
        page = client.post(review, answer="innocent", note="soft", heard=heard)
        assert 'role="alert">Listen to every site' in page.text
        assert ">soft</textarea>" in page.text
        assert exam.code in text_of(client.get("/"))
    heard = re.findall(r'role="tab" value="([^"]*)"', page.text)
    client.post(review, answer="innocent", heard=heard)
    assert exam.code not in text_of(client.get("/"))


def test_a_check_that_was_not_measured_has_no_pass_mark(client, device, bring_in):
    checks = (Check("irregular_pulse", None, 1, True), Check("clean_seconds", None, 5, False))
    heard = result("refer", "AV", checks=checks)
    exam = device.exam(heard)
    bring_in()
    for address in (f"/patient/{exam.id}", f"/patient/{exam.id}/note"):
        text = text_of(client.get(address))
        assert (text.count("not measured"), text.count("Not met"), text.count("Met")) == (2, 1, 0)
    assert [line[:4] for line in explain(heard)] == ["    ", "FAIL"]


def test_a_patient_who_waits_for_a_repeat_scan_stays_in_sight(client, device, bring_in):
    exam = device.exam("refer", day=RECENTLY)
    bring_in()

    def listed():
        return exam.code in text_of(client.get("/"))

    save(client, exam, echo="borderline", repeat=str(date.today() + timedelta(3650)))
    assert listed(), "the year may be mistyped"
    save(client, exam, repeat=str(date.today() + timedelta(365)))
    assert not listed()
    assert "repeat scan, now or later: 1" in text_of(client.get("/"))
    assert exam.code in text_of(client.get("/patient?why=borderline"))
    client.post(client.post(f"/review/one/{exam.id}").request.path, answer="needs_echo")
    assert listed()
    save(client, exam, seen=str(date.today()))
    assert not listed()


def test_a_review_goes_out_on_a_stick_and_its_answers_come_back(client, device, bring_in, stick):
    exam = device.exam("refer", day=RECENTLY)
    bring_in()
    client.post("/review", drive=str(stick))
    assert exam.id in (stick / "review.html").read_text()
    said = {"exams": [exam.id], "answer": "needs_echo", "note": "", "time": f"{RECENTLY}T18:00:00Z"}
    saved = {"kind": "stetho-answers", "format": 1, "reviewer": "Doctor A", "answers": [said]}
    (stick / "stetho-answers-a.json").write_text(json.dumps(saved))
    page = client.post("/bring-in/stick", drive=str(stick))
    assert "Review the sound Book an echocardiogram" in text_of(page)


def test_a_backup_restores_the_programme_on_another_laptop(
    client, device, bring_in, stick, tmp_path
):
    exam = device.exam("refer")
    bring_in()
    save(client, exam, echo="rheumatic", clinic="North")
    shutil.rmtree(stick / "stetho")
    assert "is backed up" in text_of(client.post("/programme/backup", drive=str(stick)))
    other = Client(new_desk(tmp_path / "other"))
    moved = stick.rename(tmp_path / "other" / "drives" / "USB")
    backup = re.search(r'name="path" value="([^"]*)"', other.get("/bring-in").text)[1]
    assert "restored" in text_of(other.post("/bring-in/restore", drive=str(moved), path=backup))
    address = f"/patient/{exam.id}"
    assert text_of(other.get(address)) == text_of(client.get(address))
    assert "data:audio/flac" in other.get(address).text


def test_a_wrong_mapping_is_refused_with_what_was_typed(client, device, bring_in):
    device.exam()
    bring_in()
    ids = {"program": "Programme01", "program_stage": "short", "data_elements.code": "Code0000001"}
    page = client.post("/programme/mapping", **ids)
    assert page.status_code == 422
    assert "not a DHIS2 id" in text_of(page)
    assert 'value="Code0000001"' in page.text
    client.post("/programme/mapping", **ids | {"program_stage": "Stage000001"})
    assert "no organisation unit for them (1)" in text_of(client.post("/programme/dhis2"))


def test_the_sample_is_kept_apart_from_the_programme(client, device, stick, tmp_path):
    device.exam()
    device.export_to(stick / "stetho" / device.name)
    own = client.desk.workspace.id
    page = text_of(client.post("/sample"))
    assert all(why in page for why in ("A doctor asked for it", "Heart disease is confirmed"))
    assert {page: client.get(page).status_code for page in PAGES} == dict.fromkeys(PAGES, 200)
    assert "no longer there" in text_of(client.post("/bring-in/stick", drive=str(stick)))
    (sample,) = client.desk.workspace.sticks()
    stale = client.post("/bring-in/stick", drive=str(sample.drive.path), workspace=own)
    assert "nothing was saved" in text_of(stale)
    assert "Brought in" in text_of(client.post("/bring-in/stick", drive=str(sample.drive.path)))
    assert "Try a sample" in text_of(client.post("/sample/leave"))
    assert not (tmp_path / "programme").exists()


def test_programmes_of_the_first_format_open(tmp_path):
    fixtures = ROOT / "tests" / "fixtures"
    shutil.copytree(fixtures / "format-1" / "export", tmp_path / "programme")
    shutil.copy(fixtures / "follow-up-1" / "follow-up.jsonl", tmp_path / "programme")
    client = Client(new_desk(tmp_path))
    programme = client.desk.workspace.store.read()
    assert programme.entries
    pages = [*PAGES, *(f"/patient/{name}" for name in programme.visits)]
    assert {page: client.get(page).status_code for page in pages} == dict.fromkeys(pages, 200)
