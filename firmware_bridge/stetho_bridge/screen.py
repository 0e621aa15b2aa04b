"""The screen model: what the device has to say, in no language and for no particular display."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum, auto

SITES = ("AV", "PV", "TV", "MV")
MAX_CODE_LENGTH = 11  # what a 16-character line leaves after its label


class Message(StrEnum):
    """The one main thing that a screen says."""

    STARTING = auto()
    READY = auto()  # hands-free: put the chest piece on
    NEW_PATIENT = auto()  # guided: a button starts the exam
    PLACE = auto()  # where to listen next; needs `site`
    LISTENING = auto()
    SITE_DONE = auto()  # lift the chest piece; gives no verdict
    RETRY = auto()  # `advice` says why
    REFER = auto()
    NO_FINDING = auto()
    INCOMPLETE = auto()  # too few sites to say that no murmur was heard
    CANCELLED = auto()
    MICROPHONE_FAULT = auto()
    SETTINGS_FAULT = auto()  # `number` is the line, where it is known
    MODEL_FAULT = auto()
    STORAGE_FAULT = auto()
    EXPORT_NO_STICK = auto()
    EXPORTING = auto()
    EXPORT_DONE = auto()  # `number` is the count of recordings
    EXPORT_STICK_FULL = auto()
    EXPORT_FAILED = auto()
    STOPPED = auto()


class Advice(StrEnum):
    """What is wrong with the sound. The values are the reasons for a `retry` verdict."""

    NO_HEART_SOUND = auto()
    TOO_NOISY = auto()
    MOVEMENT = auto()
    HUM = auto()
    CLIPPING = auto()
    TOO_SHORT = auto()
    DROPOUT = auto()


class Note(StrEnum):
    """A warning beside the message. Displays give them in this order."""

    SIMULATED = auto()
    NOT_SAVED = auto()
    INCOMPLETE = auto()  # with REFER: a murmur was heard, though sites were skipped
    IRREGULAR = auto()
    AUDIO_NOT_SAVED = auto()
    CARD_NEARLY_FULL = auto()


class Press(StrEnum):
    """The two buttons. A long press is reported while the button is still held."""

    A = "A"
    B = "B"
    A_LONG = "A long"
    B_LONG = "B long"

    @property
    def button(self) -> str:
        return self.value[0]

    @property
    def is_long(self) -> bool:
        return self in (Press.A_LONG, Press.B_LONG)


class Action(StrEnum):
    """What a press would do, for the button's label."""

    START = auto()
    NEXT = auto()
    REPEAT = auto()
    SKIP = auto()
    CANCEL = auto()
    EXPORT = auto()
    OK = auto()


class Signal(StrEnum):
    """A screen's meaning in brief, for lights, beeps and colours."""

    IDLE = auto()
    BUSY = auto()
    DONE = auto()
    CLEAR = auto()
    REFER = auto()
    RETRY = auto()
    FAULT = auto()


_SIGNALS = {
    Message.LISTENING: Signal.BUSY,
    Message.EXPORTING: Signal.BUSY,
    Message.SITE_DONE: Signal.DONE,
    Message.EXPORT_DONE: Signal.DONE,
    Message.NO_FINDING: Signal.CLEAR,
    Message.REFER: Signal.REFER,
    Message.RETRY: Signal.RETRY,
    Message.INCOMPLETE: Signal.RETRY,
    Message.MICROPHONE_FAULT: Signal.FAULT,
    Message.SETTINGS_FAULT: Signal.FAULT,
    Message.MODEL_FAULT: Signal.FAULT,
    Message.STORAGE_FAULT: Signal.FAULT,
    Message.EXPORT_NO_STICK: Signal.FAULT,
    Message.EXPORT_STICK_FULL: Signal.FAULT,
    Message.EXPORT_FAILED: Signal.FAULT,
}


@dataclass(frozen=True, slots=True)
class Screen:
    """Everything on a display but the trace. Fields that are left out are not drawn."""

    message: Message
    site: str | None = None  # one of SITES
    step: tuple[int, int] | None = None  # (2, 4) is the second site of four
    advice: Advice | None = None
    pulse_bpm: float | None = None
    quality: float | None = None  # 0 to 1
    progress: float | None = None  # 0 to 1
    code: str | None = None  # for the paper register; ASCII, at most MAX_CODE_LENGTH
    number: int | None = None  # see Message
    notes: frozenset[Note] = frozenset()
    dropped: int = 0  # how often sound has been lost
    detail: str = ""  # a fault's cause and remedy in English, for displays that have the room
    buttons: Mapping[Press, Action] = field(default_factory=dict)
    # A title and up to four hints in place of the catalogue's, for a technician at start-up.
    own_words: tuple[str, ...] = ()

    @property
    def signal(self) -> Signal:
        return _SIGNALS.get(self.message, Signal.IDLE)

    @property
    def topic(self) -> tuple[Message, str | None, str | None]:
        """Screens with the same topic are updates of one another, and not news."""
        return self.message, self.site, self.code
