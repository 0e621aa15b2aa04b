"""The desk as its users have it: one launch, with no POSIX-only module, and then a browser."""

import json
import re
import shutil
from datetime import date, timedelta

import openpyxl
import pytest
import soundfile
from selenium.webdriver.common.keys import Keys

from stetho.classify.model import load_model
from stetho.config import load_settings
from stetho.config.system_file import read_system_file
from stetho.simulate import heart_sound
from support.desk import PAGES, ROOT, DeskBrowser, launched, new_card
from support.programme import Device
from support.records import result


@pytest.fixture(scope="module")
def murmur(tmp_path_factory):
    path = tmp_path_factory.mktemp("sound") / "murmur.wav"
    soundfile.write(path, heart_sound(30, murmur="holosystolic", rate=48000), 48000)
    return path


@pytest.fixture(scope="module")
def chromium(murmur):
    microphone = "--use-fake-ui-for-media-stream", "--use-fake-device-for-media-stream"
    with DeskBrowser(*microphone, f"--use-file-for-fake-audio-capture={murmur}") as browser:
        yield browser


@pytest.fixture
def browser(chromium, tmp_path):
    chromium.resize(1366, 768)
    chromium.download_to(tmp_path / "downloads")
    with launched(tmp_path, "--no-browser") as (process, address):
        chromium.enter(address)
        yield chromium
        chromium.follow("#quit")
        assert not chromium.all("aside")
        assert process.wait(60) == 0
    assert [each for each in chromium.errors() if "Failed to load resource" not in each] == []


def ago(days):
    return str(date.today() - timedelta(days))


def to_do(browser):
    browser.visit("/")
    rows = (row.find_elements("css selector", "a, .tag") for row in browser.all("#to-do tbody tr"))
    return [(code.text, step.text) for code, step in rows]


def test_a_month_from_two_devices_to_dhis2(browser, tmp_path):
    north, south = Device(tmp_path / "north"), Device(tmp_path / "south", "MRTDLNSV")
    sick, innocent = (north.exam("refer", "no_finding", day=ago(days)) for days in (28, 27))
    moved = north.exam("refer", "no_finding", day=ago(31))
    cleared = north.exam(day=ago(20))
    placements = [south.placement(each, day=ago(9)) for each in ("no_finding", "refer")]
    slow = south.exam(result("refer", "AV", referred_for=("slow_pulse",)), day=ago(0))
    downloads, stick = tmp_path / "downloads", tmp_path / "drives" / "USB"

    # The stick is noticed, and comes in with one click and a name.
    for device in (north, south):
        device.export_to(tmp_path / "USB" / "stetho" / device.name)
    stick.parent.mkdir()
    (tmp_path / "USB").rename(stick)
    browser.follow("#stick-notice a")
    browser.one(".take").click()
    browser.leave_by(lambda: browser.press("Manager", Keys.ENTER))
    assert browser.text("#exports tbody").split() == ["KXFMBPRT", "4", "8", "MRTDLNSV", "1", "3"]
    assert to_do(browser)[0] == (slow.code, "See a doctor today")

    # The register is downloaded, filled in, looked over and stored.
    browser.visit("/programme/downloads")
    browser.follow("#get-register [value=xlsx]")
    book = openpyxl.load_workbook(browser.downloaded(downloads, "register-*.xlsx"))
    headings = [cell.value for cell in book.active[1]]
    for number, row in enumerate(book.active.iter_rows(min_row=2), 1):
        cells, code = dict(zip(headings, row, strict=False)), row[0].value
        cells["Patient number"].value = 99 if code in [p.code for p in placements] else number
        cells["Clinic"].value = "North" if code.startswith("KXF") else "São José"
        cells["Age (years)"].value = "about ten" if code == cleared.code else 8
        cells["Other outcome"].value = "moved away" if code == moved.code else None
    book.save(tmp_path / "filled.xlsx")
    browser.visit("/bring-in")
    browser.leave_by(lambda: browser.one(".drop input").send_keys(str(tmp_path / "filled.xlsx")))
    assert "about ten" in browser.text("#faults")
    assert re.search(f"{moved.code}.*Trace.*Moved away", browser.text("#steps"))
    browser.follow("#store")

    # A doctor reviews by keyboard, and cannot clear anyone before hearing every site.
    browser.visit("/review")
    browser.one("[name=blind]").click()
    browser.one("#begin").click()
    browser.leave_by(lambda: browser.press("Doctor A", Keys.ENTER))
    reviewed = []
    while browser.all("#answers"):
        reviewed.append(code := browser.text("h1"))
        if code == innocent.code:
            browser.execute_script("players[0].pause(); tabs[1].classList.remove('heard')")
            browser.until("performance.now() > shownAt + DOUBLE_PRESS_MS")
            browser.press("1")
            assert browser.one("#hear-all").is_displayed()
            browser.until("tabs.every((tab) => tab.classList.contains('heard'))")
        elif code == sick.code:
            browser.press("n", "urgent, 1st", Keys.ENTER)
            browser.until("!document.querySelector('#note-saved').hidden")
        browser.until("performance.now() > shownAt + DOUBLE_PRESS_MS")
        browser.leave_by(lambda code=code: browser.press("1" if code == innocent.code else "2"))
    assert {sick.code, innocent.code} <= set(reviewed)
    assert len({each.code for each in placements} & set(reviewed)) == 1
    echo = "Book an echocardiogram"
    listed = [(slow.code, "See a doctor today"), (sick.code, echo), (placements[1].code, echo)]
    assert to_do(browser) == listed
    assert "urgent, 1st" in browser.text("#to-do")
    browser.follow("#print")
    sheets = browser.printed_pages()
    assert [("North" in text, sick.code in text, slow.code in text) for text in sheets] == [
        (True, True, False),
        (False, False, True),
    ]

    # The echocardiogram is entered on the page that a scanned note leads to.
    browser.visit("/")
    browser.leave_by(lambda: browser.press("/", f"{sick.code} refer", Keys.ENTER))
    browser.fill("#register", seen=ago(5), echo="rheumatic")
    browser.follow("#register .primary")
    assert "Start treatment" in browser.text("#state")

    # DHIS2 gets everything once, and then only what has changed.
    browser.visit("/programme/mapping")
    ids = {"program": "Programme01", "program_stage": "Stage000001"}
    ids |= {"org_units.North": "OrgUnit0001", "org_units.São José": "OrgUnit0002"}
    ids |= {"data_elements.code": "Code0000001", "data_elements.treated": "Treated0001"}
    browser.fill("#mapping", **ids)
    browser.follow("#mapping .primary")

    def events():
        browser.visit("/programme/downloads")
        browser.follow("#get-dhis2 button")
        path = browser.downloaded(downloads, "dhis2-*.json")
        found = json.loads(path.read_bytes())["events"]
        path.unlink()
        return [(each["orgUnit"], [v["value"] for v in each["dataValues"]]) for each in found]

    assert sorted(events()) == sorted(
        [("OrgUnit0001", [each.code]) for each in (sick, innocent, moved, cleared)]
        + [("OrgUnit0002", [each.code]) for each in (*placements, slow)]
    )
    browser.visit("/")
    browser.leave_by(lambda: browser.press(Keys.DOWN, Keys.DOWN, Keys.DOWN, Keys.ENTER))
    assert browser.text("h1") == sick.code
    browser.fill("#register", treatment="yes")
    browser.follow("#register .primary")
    assert events() == [("OrgUnit0001", [sick.code, "true"])]

    browser.visit("/programme")
    assert [each.text for each in browser.all(".cascade b")] == ["6", "5", "4", "1", "1", "1"]
    browser.visit("/programme/history")
    browser.follow("#backup button")
    assert len(list(stick.glob("stetho-backup-*/audio/*/*.flac"))) == 11


def test_a_dropped_file_the_microphone_and_a_card(browser, tmp_path, murmur):
    def heard():
        browser.until("beats.filter((beat) => beat.murmur).length >= 9")
        assert browser.text("#pulse").endswith("bpm")
        browser.one("#stop").click()
        return browser.find("#verdict").get_attribute("class")

    browser.visit("/listen")
    browser.execute_script(
        "const dataTransfer = new DataTransfer(); dataTransfer.items.add(new File(['x'], 'a.wav'));"
        "document.body.dispatchEvent(new DragEvent('drop', {dataTransfer, bubbles: true}))"
    )
    assert "a.wav" in browser.find("#trouble p").text
    browser.one("#file").send_keys(str(murmur))
    assert heard() == "state refer"
    browser.visit("/listen")
    browser.one("#microphone").click()
    browser.until("beats.some((beat) => beat.murmur)")  # a busy computer drops some of its sound
    browser.one("#stop").click()
    assert "microphone.wav" in browser.find("#heard h2").text

    browser.visit("/card")
    model = shutil.copytree(ROOT / "tests" / "fixtures" / "format-2" / "bundle", tmp_path / "new")
    (tmp_path / "drives").mkdir()
    card = new_card(tmp_path).rename(tmp_path / "drives" / "STETHO")
    browser.find("#cards form")
    browser.fill("#cards", language="pt", time_zone="maputo", model="folder")
    browser.one("[name=files]").send_keys(str(model))
    browser.one("#cards button").click()
    assert "Africa/Maputo" in browser.find("#written p").text
    settings = load_settings(card / "stetho.toml")
    assert settings.language == "pt"
    assert load_model(settings.model_dir).name == load_model(model).name
    assert read_system_file(card / "system.txt").set_clock


def test_the_sample_fits_a_small_laptop_in_its_longest_language(browser):
    browser.follow("#open-sample")
    browser.leave_by(lambda: browser.fill(".top", language="fr"))
    patient = browser.one("#to-do a").get_attribute("pathname")
    for page in (*PAGES, patient):
        browser.visit(page)
        for size in ((1366, 768), (1024, 600)):
            browser.resize(*size)
            assert not browser.overflows(), (page, size)
