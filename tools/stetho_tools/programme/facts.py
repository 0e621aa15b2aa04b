"""What the entries say of a visit or a patient, once corrections are applied."""

import re
from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from stetho_tools.programme.entries import Entry, Field
from stetho_tools.programme.vocabulary import folded

CONFIRMED = frozenset({"rheumatic", "congenital", "abnormal"})  # an echocardiogram's results
PENDING = "pending"  # an echocardiogram that has yet to be done
HARMLESS = frozenset({"innocent", "not_murmur"})  # a doctor's answers


def comparable(field: Field, value: str) -> str:
    """Two values agree if this is the same for both."""
    if field == "patient":  # a spreadsheet drops leading zeros, but 1/23 is not 12/3
        parts = re.findall(r"\d+|[^\W\d_]+", value)
        return " ".join(
            part.lstrip("0") or "0" if part.isdigit() else folded(part) for part in parts
        )
    return folded(value) if field in ("clinic", "worker") else value


class Facts:
    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        self.entries = tuple(entries)  # oldest first, with those that were replaced
        replaced = {name for entry in self.entries for name in entry.replaces}
        standing: defaultdict[Field, dict[str, Entry]] = defaultdict(dict)
        for entry in self.entries:
            if not entry.value or entry.id in replaced:
                continue
            if entry.field == "review":  # a doctor's later answer replaces their own earlier one
                standing["review"][f"{entry.exam} {folded(entry.reviewer)}"] = entry
            else:
                standing[entry.field].setdefault(comparable(entry.field, entry.value), entry)
        if len(standing.get("echo", ())) > 1:  # the result has come
            standing["echo"].pop(PENDING, None)
        self._standing = {field: list(found.values()) for field, found in standing.items()}

    def standing(self, field: Field) -> list[Entry]:
        """One entry for each different value, or for each doctor."""
        return self._standing.get(field, [])

    def values(self, field: Field) -> list[str]:
        found = list(dict.fromkeys(entry.value for entry in self.standing(field)))
        if field == "treatment" and any(map(_is_date, found)):  # a date says "yes" too
            return [value for value in found if value != "yes"]
        if field == "review" and len(found) > 1:  # who cannot judge contradicts nobody
            return [value for value in found if value != "cannot_judge"]
        return found

    def agreed(self, field: Field) -> str | None:
        found = self.values(field)
        return found[0] if len(found) == 1 else None

    def date(self, field: Field) -> date | None:
        """Of dates that disagree the earliest, which never makes a referral look followed up."""
        return min(map(date.fromisoformat, filter(_is_date, self.values(field))), default=None)

    @property
    def disputed(self) -> list[Field]:
        return [field for field in self._standing if len(self.values(field)) > 1]

    @property
    def reviews(self) -> list[Entry]:
        """Every answer and note, also those that the same doctor changed later."""
        return [entry for entry in self.entries if entry.field == "review"]

    @property
    def needs_echo(self) -> bool:
        """One doctor's word is enough. One who saw the patient overrules one who only listened."""
        in_person = set(self.values("finding")) - {"cannot_judge"}
        return "needs_echo" in (in_person or self.values("review"))

    @property
    def had_echo(self) -> bool:
        return self.values("echo") not in ([], [PENDING])

    @property
    def has_outcome(self) -> bool:
        """Of a visit in person."""
        return bool(self.values("finding")) or self.had_echo or self.treated

    @property
    def examined(self) -> bool:
        return bool(self.values("seen")) or self.has_outcome

    @property
    def confirmed(self) -> bool | None:
        """Whether the echocardiogram showed disease. None without one, or while in doubt."""
        clear = set(self.values("echo")) - {"inconclusive", PENDING}
        found = {value in CONFIRMED for value in clear}
        return found.pop() if len(found) == 1 else None

    @property
    def treated(self) -> bool:
        found = self.values("treatment")
        return bool(found) and all(value == "yes" or _is_date(value) for value in found)


def _is_date(value: str) -> bool:
    return value[:1].isdigit()
