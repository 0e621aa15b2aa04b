"""What a doctor does on the review page."""


def hear_every_site(browser):
    """Really plays them, at the highest speed that Chromium offers."""
    browser.execute_script("player.defaultPlaybackRate = player.playbackRate = 16")
    browser.wait_for("!document.querySelector('#sites button:not(.heard)')")
    browser.execute_script("answeredAt = -Infinity")  # a person would have taken longer


def choose(browser, answer):
    hear_every_site(browser)
    browser.one(f".answer[value={answer}]").click()


def save_answers(browser, folder):
    browser.download_to(folder)
    browser.one("#save").click()
    return browser.downloaded(folder, "stetho-answers-*.json")
