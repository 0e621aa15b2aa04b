"""Finds a Nextion panel, keeps its picture up to date, and turns touches into presses."""

from collections.abc import Iterable
from enum import Enum, auto

from stetho_bridge.catalogue import Catalogue
from stetho_bridge.nextion.layout import Layout
from stetho_bridge.nextion.painter import Painter
from stetho_bridge.nextion.replies import END, Greeting, Number, ReplyParser, Touch, Upset
from stetho_bridge.nextion.sweep import Sweep
from stetho_bridge.screen import Message, Press, Screen
from stetho_bridge.session import Session
from stetho_bridge.trace import Trace

FACTORY_BAUD, BAUD = 9600, 115200
BATCH_BYTES = 768  # leaves room in the 1024-byte buffer for the questions, and for a search
SLEEP_AFTER_S = 3  # the least that `ussp` takes
SEARCH_S = 0.3  # at one baud rate; question and answer take 0.12 s at 9600
SWITCH_S = 0.1
ANSWER_S = 0.7  # a batch takes 0.07 s, and waking up 0.4 s
HEARTBEAT_S = 0.5
TRACE_S = 0.16
SETTLE_S = 0.5  # so that a double tap does not press a button of the next screen
SIZES = {
    "3224": (320, 240),
    "4024": (400, 240),
    "4827": (480, 272),
    "4832": (480, 320),
    "8048": (800, 480),
    "1060": (1024, 600),
}

# The empty instruction ends any half-sent one. `cls`: the search itself keeps the panel awake,
# so a panel whose answers do not arrive would otherwise go on showing an old result.
_SEARCH = ("", "sleep=0", "cls 0", "connect")
# Whatever project is in the panel is stopped, hidden and made deaf; then failures are reported
# again. A new panel holds a demo, whose timers draw and turn pages. Timers have no "all" id.
_STOPPED_IDS = range(1, 51)  # as many as fit in one batch
_SET_UP = (
    "bkcmd=0",
    *(f"b[{component}].en=0" for component in _STOPPED_IDS),
    "vis 255,0",
    "tsw 255,0",
    "thsp=0",
    "thup=0",
    f"ussp={SLEEP_AFTER_S}",
    "sendxy=1",
    "bkcmd=2",
)
# Every batch ends with these. The answers show that the buffer is empty again, and that the
# panel has neither slept nor been reset, both of which lose the picture.
_QUESTIONS = ("get sleep", "get ussp")
_ANSWERS = (0, SLEEP_AFTER_S)


class _State(Enum):
    SEARCHING = auto()
    FOUND_SLOW = auto()
    FOUND = auto()
    DRAWING = auto()


class NextionSession(Session):
    baud = BAUD

    def __init__(self, catalogue: Catalogue, trace: Trace) -> None:
        super().__init__(catalogue)
        self._trace = trace
        self._parser = ReplyParser()
        self._state = _State.SEARCHING
        self._next_baud = FACTORY_BAUD
        self._layout = Layout(*SIZES["3224"], catalogue)
        self._painter = Painter()
        self._sweep: Sweep | None = None
        self._awaited: list[int] = []
        self._asked_at = self._buttons_at = 0.0
        self._laid_out: tuple[Screen, int] | None = None
        self._finger: Press | None = None

    @property
    def drawn(self) -> bool:
        if self._state is not _State.DRAWING:
            return self._state is _State.SEARCHING
        laid_out = self._laid_out is not None and self._laid_out[0] == self.screen
        return laid_out and self._painter.finished and not self._awaited

    def show(self, screen: Screen, now: float) -> None:
        if screen.topic != self.screen.topic or screen.buttons != self.screen.buttons:
            self._finger, self._buttons_at = None, now
        super().show(screen, now)

    def receive(self, data: bytes, now: float) -> list[Press]:
        presses = []
        for reply in self._parser.push(data):
            if self._state is _State.SEARCHING and isinstance(reply, Greeting):
                self._found(reply.model, now)
            elif self._state is not _State.DRAWING:
                continue
            elif isinstance(reply, Touch):
                presses += self._touch(reply, now)
            elif isinstance(reply, Number) and self._awaited[:1] == [reply.value]:
                del self._awaited[0]
            elif isinstance(reply, Number | Upset):
                self._lose(now)
        return presses

    def poll(self, now: float) -> bytes:
        if self._state is _State.DRAWING:
            if not self._awaited:
                return self._draw(now)
            if now >= self.due:
                self._lose(now)
        if now < self.due:
            return b""
        if self._state is _State.SEARCHING:
            self.baud = self._next_baud
            self._next_baud = BAUD if self.baud == FACTORY_BAUD else FACTORY_BAUD
            self.due = now + SEARCH_S
            return _encode(_SEARCH)
        if self._state is _State.FOUND_SLOW:
            self._state, self._next_baud, self.due = _State.SEARCHING, BAUD, now + SWITCH_S
            return _encode([f"baud={BAUD}"])
        self._state, self.has_buttons = _State.DRAWING, True
        self._painter, self._laid_out, self._sweep = Painter(), None, None
        return self._ask(_SET_UP, now)

    def _found(self, model: str, now: float) -> None:
        size = SIZES.get("".join(filter(str.isdigit, model))[:4])
        if size is None:
            self.problem = f"is a {model}, whose size is not known. See docs/reference/displays.md."
            return
        self.peer, self.problem, self.due = f"Nextion {model}", None, now
        self._layout = Layout(*size, self.catalogue)
        self._state = _State.FOUND if self.baud == BAUD else _State.FOUND_SLOW

    def _lose(self, now: float) -> None:
        """If a batch is still on its way, the search waits until it has left the buffer."""
        self._state, self._next_baud = _State.SEARCHING, BAUD
        self.has_buttons, self._finger = False, None
        self.due = max(now, self._asked_at + SWITCH_S)

    def _draw(self, now: float) -> bytes:
        listening = self.screen.message is Message.LISTENING
        age_s = now - self.shown_at
        if self._laid_out != (self.screen, int(age_s)):
            self._laid_out = self.screen, int(age_s)
            self._painter.want(self._layout.tiles(self.screen, self.words, age_s))
        if not listening:
            self._sweep = None
        elif now >= self._asked_at + TRACE_S or not self._painter.finished:
            self._sweep = self._sweep or Sweep(self._layout.trace, self._trace)
            self._painter.advance(self._layout.trace, self._sweep)
        batch = self._painter.take(BATCH_BYTES)
        self.due = self._asked_at + (TRACE_S if listening else HEARTBEAT_S)
        return self._ask(batch, now) if batch or now >= self.due else b""

    def _ask(self, instructions: Iterable[str], now: float) -> bytes:
        self._awaited, self._asked_at, self.due = list(_ANSWERS), now, now + ANSWER_S
        return _encode([*instructions, *_QUESTIONS])

    def _touch(self, touch: Touch, now: float) -> list[Press]:
        """A press is a finger that lands on a button and lifts from the same one."""
        buttons = self._layout.buttons(self.screen)
        under = next((p for p, box in buttons.items() if box.holds(touch.x, touch.y)), None)
        landed_on, self._finger = self._finger, None
        if touch.down and now >= self._buttons_at + SETTLE_S:
            self._finger = under
        return [under] if not touch.down and under is not None and under is landed_on else []


def _encode(instructions: Iterable[str]) -> bytes:
    return b"".join(instruction.encode("ascii") + END for instruction in instructions)
