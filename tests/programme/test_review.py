import json
import re

import pytest
from selenium.webdriver import Keys

from stetho_bridge.catalogue import LANGUAGES
from stetho_tools.programme.review import make_queue
from stetho_tools.report import review_page
from support.programme import MARKUP, Device, answer, enter, load, tools
from support.records import result
from support.reviewing import choose, hear_every_site, save_answers

LOUD = result("refer", "MV", grade="loud", timing="holosystolic")
SOFT = result("refer", "MV", grade="soft", timing="early_systolic")
DIASTOLIC = result("refer", "MV", grade="soft", timing="diastolic")
PULSE = result("refer", "MV", murmur="absent", referred_for=("irregular_pulse",))


def queued(folder, sample=0, again=False, limit=None):
    queue = make_queue(load(folder).patients, sample=sample, again=again, limit=limit)
    return [[each.visit.code for each in sitting.visits] for sitting in queue.sittings]


def review(folder, *options):
    path = folder.parent / "stick/review.html"
    assert tools("review", folder, "-o", path.parent, "--jobs", 1, *options) == 0
    return path


@pytest.fixture(scope="module")
def three(tmp_path_factory):
    """A programme of two referrals and a cleared exam."""
    folder = tmp_path_factory.mktemp("three")
    device = Device(folder / "log")
    device.exam("no_finding", SOFT)
    device.exam("no_finding", LOUD)
    device.exam()
    return device.export_to(folder / "programme")


def test_the_most_urgent_come_first_and_the_answered_do_not_return(device, folder):
    soft, pulse, loud, diastolic, seen = (
        device.exam(r) for r in (SOFT, PULSE, LOUD, DIASTOLIC, LOUD)
    )
    older = device.exam(SOFT, day="2025-03-01", status="interrupted", verdict=None)
    enter(device.export_to(folder), ("code", "echo"), (seen.code, "normal"))
    assert queued(folder) == [[each.code] for each in (diastolic, loud, pulse, older, soft)]
    answer(folder, {diastolic.id: "cannot_judge"})
    assert queued(folder, limit=1) == [[loud.code]]
    assert len(queued(folder, again=True)) == 6


def test_a_patients_placements_are_heard_together(device, folder):
    own = [device.placement(each) for each in ("no_finding", "refer", "refer")]
    enter(device.export_to(folder), ("code", "patient"), *((each.code, 1) for each in own))
    assert queued(folder, sample=5) == [[each.code for each in own]]


def test_the_sample_is_mixed_in_and_the_page_does_not_give_it_away(device, folder):
    referred = {device.exam(LOUD if n % 2 else SOFT).code for n in range(6)}
    for _ in range(12):
        device.exam("no_finding")
    device.exam("retry")
    order = [code in referred for [code] in queued(device.export_to(folder), sample=6)]
    assert sum(order) == len(order) / 2 == 6
    assert order not in (sorted(order), sorted(order, reverse=True))
    patients = re.findall(r"(?s)<template.*?</template>", review(folder).read_text())
    assert len(patients) == 11
    assert not re.search(
        r"(?i)refer|holosys|class=\"(murmur|bar)", re.sub(r"data:[^\"]*", "", "".join(patients))
    )
    assert "Loud holosystolic murmur" in review(folder, "--sample", 0).read_text()


def test_nobody_is_offered_for_clearing_without_the_sound_that_was_referred(device, folder, capsys):
    missing = device.exam("no_finding", LOUD, sounds=[None, False])
    damaged, whole = device.exam("no_finding", LOUD), device.exam(LOUD)
    device.export_to(folder)
    sound = next(folder.rglob(f"{damaged.recordings[1]}*"))
    sound.write_bytes(sound.read_bytes()[:-900])
    assert re.findall('data-code="(.*?)"', review(folder, "--sample", 0).read_text()) == [
        whole.code
    ]
    assert f"{missing.code}, {damaged.code}. A referral among them" in capsys.readouterr().err


def test_a_long_review_comes_in_parts_and_old_parts_go(device, folder, monkeypatch):
    monkeypatch.setattr(review_page, "PER_PAGE", 2)
    exams = [device.exam(LOUD) for _ in range(3)]
    first = review(device.export_to(folder))
    assert 'href="review-2.html"' in first.read_text()
    (mine := first.with_name("review-3.html")).write_text("mine")
    answer(folder, {exams[0].id: "innocent"})
    assert set(review(folder).parent.iterdir()) == {first, mine}


def test_a_doctor_answers_by_keyboard_and_merge_takes_the_file(browser, three, tmp_path):
    browser.open(review(three, "--sample", 0))
    browser.one("#begin").click()
    assert browser.one("#message").text == "Type your name first."
    browser.press(MARKUP, Keys.ENTER)
    assert browser.one("#about").text == "KXF-4E\nLoud holosystolic murmur at the mitral site."
    browser.wait_for("!player.paused && player.currentTime > 0")
    browser.press(" ")
    assert browser.execute_script("return player.paused")
    true_pitch = browser.execute_script("return player.src")
    browser.press("s", Keys.DOWN, Keys.UP)
    assert browser.execute_script("return player.src") != true_pitch
    browser.press("n", "1 2 " + MARKUP, Keys.ENTER, "2", "2")  # the second is a bounce
    assert browser.one("#about h2").text == "KXF-1B"
    assert browser.one("#hint").text == "KXF-4E: Needs an echocardiogram ✓"

    browser.refresh()  # unfinished work is kept
    assert browser.one(".progress").text == "1 of 2 answered"
    browser.one("#begin").click()
    browser.press("3")
    assert browser.one("#hint").text == "Listen to every site before you clear a patient."
    hear_every_site(browser)
    browser.press("3")
    assert browser.one("#unsaved").is_displayed()
    save_answers(browser, tmp_path / "stick")
    assert not browser.one("#unsaved").is_displayed()

    assert tools("merge", three, tmp_path / "stick", "-o", tmp_path / "all") == 0
    soft, loud, _ = (each.facts.reviews for each in load(tmp_path / "all").visits.values())
    assert [(e.value, e.note) for e in soft + loud] == [
        ("not_murmur", ""),
        ("needs_echo", f"1 2 {MARKUP}"),
    ]
    assert loud[0].reviewer == MARKUP


def test_a_browser_that_keeps_nothing_says_so_and_resumes_from_the_file(browser, three, tmp_path):
    page = review(three, "--sample", 0)
    source = "Storage.prototype.setItem = () => { throw new Error() }"
    script = browser.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", {"source": source})
    try:
        browser.open(page, 360, 640)
        assert browser.one("#not-kept").is_displayed()
        browser.one("#reviewer").send_keys("Doctor A", Keys.ENTER)
        choose(browser, "needs_echo")
        browser.one("#to-list").click()
        saved = save_answers(browser, tmp_path)
        browser.refresh()
    finally:
        browser.execute_cdp_cmd("Page.removeScriptToEvaluateOnNewDocument", script)
    (wrong := tmp_path / "wrong.json").write_text(json.dumps({"kind": "stetho-answers"}))
    for path, words in ((wrong, "holds no answers"), (saved, "from the file: 1")):
        browser.one("#file").send_keys(str(path))
        browser.wait_for(f"message.textContent.includes('{words}')")
    assert browser.one("#list li").text.endswith("Needs an echocardiogram")
    assert browser.one("#reviewer").get_attribute("value") == "Doctor A"


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_control_is_within_reach_on_a_small_phone(browser, three, language):
    browser.open(review(three, "--language", language), 320, 568)
    assert browser.one("html").get_attribute("lang") == language
    widths = [browser.execute_script("return document.documentElement.scrollWidth")]
    browser.one("#reviewer").send_keys("Doctor A", Keys.ENTER)
    widths += [browser.execute_script("return document.documentElement.scrollWidth")]
    assert max(widths) <= 320
    boxes = browser.execute_script(
        "return [...document.querySelectorAll('#controls button, #controls label, #sites button')]"
        ".map(b => [b.getBoundingClientRect(), b.scrollWidth - b.clientWidth])"
    )
    assert len(boxes) == 9
    for box, overflow in boxes:
        assert box["bottom"] <= 568 and box["height"] >= 44 and overflow <= 0


def test_a_referral_for_a_sign_across_the_sites_is_reviewed_too(device, folder):
    exam = device.exam(verdict="refer", referred_for=("irregular_pulse",))
    assert queued(device.export_to(folder)) == [[exam.code]]


def answers_in(path):
    saved = json.loads(path.read_text())
    return saved["reviewer"], [each["answer"] for each in saved["answers"]]


def test_two_doctors_who_share_a_phone_keep_their_own_answers(browser, three, tmp_path):
    browser.open(review(three, "--sample", 0), 360, 640)
    browser.one("#reviewer").send_keys("Doctor A", Keys.ENTER)
    choose(browser, "needs_echo")
    browser.refresh()
    browser.one("#reviewer").send_keys(Keys.END, Keys.BACKSPACE, "B")
    assert browser.one(".progress").text == "0 of 2 answered"
    browser.one("#begin").click()
    choose(browser, "not_murmur")
    browser.one("#to-list").click()
    second = save_answers(browser, tmp_path / "b")
    assert answers_in(second) == ("Doctor B", ["not_murmur"])
    assert browser.one("#doctors").text == "Continue as Doctor A"
    browser.one("#doctors button").click()
    assert answers_in(save_answers(browser, tmp_path / "a")) == ("Doctor A", ["needs_echo"])
    browser.one("#file").send_keys(str(second))
    browser.wait_for("document.getElementById('reviewer').value === 'Doctor B'")
    browser.one("#another").click()
    assert len(browser.all("#doctors button")) == 2


def test_no_answer_is_left_behind_on_an_earlier_part(browser, three, tmp_path, monkeypatch):
    monkeypatch.setattr(review_page, "PER_PAGE", 1)
    first = review(three, "--sample", 0)
    browser.open(first)
    browser.one("#reviewer").send_keys("Doctor A", Keys.ENTER)
    choose(browser, "needs_echo")
    browser.open(first.with_name("review-2.html"))
    browser.one("#begin").click()
    choose(browser, "cannot_judge")
    assert answers_in(save_answers(browser, tmp_path / "2"))[1] == ["needs_echo", "cannot_judge"]
    browser.open(first)
    browser.download_to(tmp_path / "1")
    browser.one("#next-part").click()  # saves first
    assert answers_in(browser.downloaded(tmp_path / "1", "*.json"))[1] == ["needs_echo"]
    browser.one("#next-part").click()
    browser.wait_for("location.href.endsWith('review-2.html')")
