import pytest

from stetho_bridge.catalogue import LANGUAGES, load_catalogue
from support.programme import tools


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_guide_is_one_sheet_in_the_devices_own_words(browser, tmp_path, language):
    assert tools("guide", "--language", language, "-o", tmp_path) == 0
    browser.open(tmp_path / f"field-guide-{language}.html", 320)
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 320
    screens = load_catalogue(language)
    wanted = [screens.message[name][0] for name in ("refer", "no_finding", "retry", "incomplete")]
    wanted += [words[0] for words in (*screens.advice.values(), *screens.site.values())]
    wanted += [words for name, words in screens.note.items() if name != "incomplete"]
    for paper in ("A4", "Letter"):
        [page] = browser.printed_pages(paper)
        assert [words for words in wanted if words not in page] == []
