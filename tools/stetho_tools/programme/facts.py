"""What the entries say of a visit or a patient, once corrections and progress are applied."""

import re
from collections.abc import Iterable
from datetime import date
from operator import attrgetter

from stetho.sheets import folded
from stetho_tools.programme.entries import Entry, Field

CONFIRMED = frozenset({"rheumatic", "congenital", "abnormal"})  # an echocardiogram's results
PENDING = "pending"  # an echocardiogram that has yet to be done
HARMLESS = frozenset({"innocent", "not_murmur"})  # a doctor's answers
UNCLEAR = "?"  # a result that was written but not understood; the entry's note has its words
CARE: tuple[Field, ...] = ("seen", "finding", "echo", "treatment", "pulse")


def comparable(field: Field, value: str) -> str:
    """Two values agree if this is the same for both."""
    if field == "patient":  # a spreadsheet drops leading zeros, but 1/23 is not 12/3
        parts = re.findall(r"\d+|[^\W\d_]+", value)
        return " ".join(
            part.lstrip("0") or "0" if part.isdigit() else folded(part) for part in parts
        )
    return folded(value) if field in ("clinic", "worker") else value


class Facts:
    """Values that differ are in dispute, unless the later one is ordinary progress."""

    __slots__ = ("_standing", "entries", "told")

    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        unique = {entry.id: entry for entry in entries}
        self.entries = tuple(sorted(unique.values(), key=attrgetter("time")))  # also replaced ones
        replaced = {name for entry in self.entries for name in entry.replaces}
        self.told = [e for e in self.entries if e.value and e.id not in replaced]
        self._standing: dict[Field, list[Entry]] = {}
        for entry in self.told:
            held = self._standing.get(entry.field)
            self._standing[entry.field] = self._after(held, entry) if held else [entry]

    def _after(self, held: list[Entry], new: Entry) -> list[Entry]:
        field = new.field
        if field == "review":  # a doctor's later answer replaces their own earlier one
            doctor = new.exam, folded(new.reviewer)
            return [*(old for old in held if (old.exam, folded(old.reviewer)) != doctor), new]
        if (field, new.value) == ("echo", PENDING):  # an old sheet's "pending" undoes no result
            return held
        held = [old for old in held if not self._is_progress(old, new)]
        same = comparable(field, new.value)
        return held if any(comparable(field, old.value) == same for old in held) else [*held, new]

    def _is_progress(self, old: Entry, new: Entry) -> bool:
        if UNCLEAR in (old.value, new.value):  # only a later sheet can explain unclear words
            return old.value == PENDING or (old.value == UNCLEAR and new.time > old.time)
        if new.field == "echo":
            if old.value == "borderline":  # it may turn out normal only at another visit
                visits = {entry.value for entry in self.told if entry.field == "seen"}
                return new.value in CONFIRMED or (new.value == "normal" and len(visits) > 1)
            return old.value in (PENDING, "inconclusive")
        if new.field == "treatment":
            return old.value == "no" or (old.value == "not_needed" and new.value != "no")
        if new.field == "finding":
            return old.value == "cannot_judge"
        if new.field == "outcome":
            return old.value != "died"
        return new.field in ("repeat", "same_as", "pulse")

    def standing(self, field: Field) -> list[Entry]:
        """One entry for each different value, or for each doctor."""
        found = self._standing.get(field, [])
        return [max(found, key=attrgetter("value"))] if found and field == "seen" else found

    def values(self, field: Field) -> list[str]:
        found = [entry.value for entry in self.standing(field)]
        if len(found) < 2:
            return found
        found = list(dict.fromkeys(found))
        if field == "treatment" and any(map(_is_date, found)):  # a date says "yes" too
            return [value for value in found if value != "yes"]
        if field == "review" and len(found) > 1:  # who cannot judge contradicts nobody
            return [value for value in found if value != "cannot_judge"]
        return found

    def agreed(self, field: Field) -> str | None:
        found = self.values(field)
        return found[0] if len(found) == 1 and found[0] != UNCLEAR else None

    def date(self, field: Field) -> date | None:
        """Of several dates the earliest, which never makes a referral look followed up."""
        found = (entry.value for entry in self._standing.get(field, ()))
        return min(map(date.fromisoformat, filter(_is_date, found)), default=None)

    @property
    def disputed(self) -> list[Field]:
        several = (field for field, found in self._standing.items() if len(found) > 1)
        return [field for field in several if len(self.values(field)) > 1]

    @property
    def unclear(self) -> list[Entry]:
        return [e for found in self._standing.values() for e in found if e.value == UNCLEAR]

    @property
    def reviews(self) -> list[Entry]:
        """Every answer and note, also those that the same doctor changed later."""
        return [entry for entry in self.entries if entry.field == "review"]

    @property
    def needs_echo(self) -> bool:
        """One doctor's word is enough. One who saw the patient overrules one who only listened."""
        in_person = set(self.values("finding")) - {"cannot_judge", UNCLEAR}
        return "needs_echo" in (in_person or self.values("review"))

    @property
    def had_echo(self) -> bool:
        return bool(set(self.values("echo")) - {PENDING, UNCLEAR})

    @property
    def examined(self) -> bool:
        found = {*self.values("finding"), *self.values("pulse")} - {UNCLEAR}
        return bool(self.values("seen") or found) or self.had_echo or self.treated

    @property
    def followed(self) -> bool:
        """Whether anything at all was entered about what happened after the screening."""
        return any(field in self._standing for field in (*CARE, "outcome", "repeat"))

    @property
    def worrying(self) -> bool:
        """Enough to follow up even a patient whom the device did not refer."""
        echoes = set(self.values("echo")) - {"normal", PENDING}
        return self.needs_echo or bool(echoes or self.unclear)

    @property
    def confirmed(self) -> bool | None:
        """Whether the echocardiogram showed disease. None without one, or while in doubt."""
        clear = set(self.values("echo")) - {"inconclusive", PENDING, UNCLEAR}
        found = {value in CONFIRMED for value in clear}
        return found.pop() if len(found) == 1 else None

    @property
    def treated(self) -> bool:
        found = self.values("treatment")
        return bool(found) and all(value == "yes" or _is_date(value) for value in found)

    @property
    def outcome(self) -> str | None:
        """Died, moved, refused or lost. News of later care means that the patient came back."""
        if (value := self.agreed("outcome")) in (None, "died"):
            return value
        since = max(entry.time for entry in self.told if entry.field == "outcome")
        news = (e for e in self.told if e.field in CARE and e.time > since and e.value != "no")
        return None if any(news) else value


def _is_date(value: str) -> bool:
    return value[:1].isdigit()
