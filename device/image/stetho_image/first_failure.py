"""The checks of `stetho doctor` that the service does not make itself when it starts."""

from stetho.config import Settings
from stetho.doctor.microphone import check_microphone
from stetho.doctor.power import check_power
from stetho.doctor.storage import check_card
from stetho_bridge import Message, Screen
from stetho_image.notices import notice

_CHECKS = (
    (check_microphone, "MICROPHONE FAULT", Message.MICROPHONE_FAULT),
    (check_card, "CARD FAULT", Message.STORAGE_FAULT),
    (check_power, "POWER FAULT", Message.SETTINGS_FAULT),
)


def first_failure(settings: Settings) -> Screen | None:
    for check, title, message in _CHECKS:
        for finding in check(settings):
            if finding.level == "failed":
                return notice(title, finding.detail, message)
    return None
