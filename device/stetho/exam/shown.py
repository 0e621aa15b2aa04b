"""Results on their way to the card and the screen, and the recent ones."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

from stetho.exam.effects import Receipt
from stetho.exam.findings import ExamFindings
from stetho_bridge import Message, Note, Screen

SAVE_PATIENCE_S = 15.0
REFERRAL_PATIENCE_S = 1.0  # a referral is shown after this, stored or not
READ_S = 4.0  # the least time for which a referral stays on the screen
HOLD_S = 20.0  # for so long after a referral, a failed try is most likely of the same chest
REMINDER_S = 300.0  # how long a referral that has left the screen is still mentioned
KEPT = 20


@dataclass(eq=False, slots=True)
class ShownResult:
    """The result of an exam, or of a recording outside one, which has no `exam`."""

    finding: Screen
    exam: ExamFindings | None = None
    receipt: Receipt | None = None
    age_s: float = 0.0
    owed_s: float = READ_S  # of time on the screen, if it is a referral
    read_s: float = 0.0  # on the screen with its code
    unseen_s: float = 0.0  # since it was last on the screen
    is_past: bool = False  # it may no longer be about the patient who is there

    def on_receipt(self, receipt: Receipt) -> None:
        self.receipt = receipt

    @property
    def refers(self) -> bool:
        return self.finding.message is Message.REFER

    @property
    def reassures(self) -> bool:
        return self.finding.message is Message.NO_FINDING

    @property
    def is_failed_try(self) -> bool:
        failed = self.finding.message in (Message.RETRY, Message.CANNOT_JUDGE)
        return failed and self.exam is None

    @property
    def is_ready(self) -> bool:
        """A result is stored before it is shown, unless the card is too slow."""
        patience_s = REFERRAL_PATIENCE_S if self.refers else SAVE_PATIENCE_S
        return self.receipt is not None or self.age_s >= patience_s

    @property
    def code(self) -> str | None:
        return (self.receipt and self.receipt.code) or (self.exam and self.exam.code) or None

    @property
    def screen(self) -> Screen:
        notes = set(self.finding.notes | (self.exam.notes if self.exam else set()))
        if self.receipt:
            notes |= self.receipt.notes
        elif self.age_s >= SAVE_PATIENCE_S:
            notes.add(Note.NOT_SAVED)
        elif not self.code:
            notes.add(Note.SAVING)
        return replace(self.finding, code=self.code, notes=frozenset(notes))

    @property
    def past_screen(self) -> Screen:
        """The same result and code, with no light, no beep and other words."""
        then = self.screen
        return replace(then, message=Message.PAST_RESULT, outcome=then.message, advice=None)


class RecentResults:
    """`earlier` are those from before this start, oldest first."""

    def __init__(self, earlier: Sequence[ShownResult]) -> None:
        self.recallable: deque[ShownResult] = deque(maxlen=KEPT)  # newest first
        self._watched: list[ShownResult] = []  # those that time still matters to, oldest first
        for result in earlier:
            # The last one may have been cut off by the power before it was read.
            result.owed_s, result.unseen_s = 0.0, 0.0 if result is earlier[-1] else REMINDER_S
            result.age_s = HOLD_S
            self.add(result)
        self.on_time(0.0, None)

    def add(self, result: ShownResult, *, recallable: bool = True) -> None:
        self._watched.append(result)
        if recallable:
            self.recallable.appendleft(result)

    def take_back(self, result: ShownResult) -> None:
        """Its exam goes on, and will give another."""
        self.recallable.remove(result)
        self._watched = [other for other in self._watched if other is not result]

    def on_time(self, seconds: float, shown: ShownResult | None) -> None:
        for result in self._watched:
            result.age_s += seconds
            result.unseen_s = 0.0 if result is shown else result.unseen_s + seconds
        if shown:
            shown.owed_s -= seconds
            shown.read_s += seconds if shown.code else 0.0
        self._watched = [result for result in self._watched if result.unseen_s < REMINDER_S]

    def unread_referral(self) -> ShownResult | None:
        return next((r for r in self._watched if r.refers and r.owed_s > 0), None)

    def referral_over(self, latest: ShownResult | None) -> ShownResult | None:
        """The fresh hands-free referral that nothing but failed tries has followed."""
        if latest is None or not latest.is_failed_try:
            return None
        last = next((r for r in reversed(self._watched) if not r.is_failed_try), None)
        if last and last.refers and last.exam is None and last.age_s < HOLD_S:
            return last
        return None

    def referral_to_mention(self, shown: ShownResult | None) -> ShownResult | None:
        """A hands-free one gives way with no press, and an exam's may be pressed away unread."""
        for result in reversed(self._watched):
            unread = result.exam is None or result.read_s < READ_S
            if result.refers and unread and result is not shown and result.is_ready:
                return result
        return None
