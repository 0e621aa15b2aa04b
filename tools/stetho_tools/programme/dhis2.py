"""A programme as a DHIS2 import file: one event for each visit, for `POST /api/tracker`."""

import hashlib
import json
import re
import string
import tomllib
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from stetho.config.file import read_text
from stetho.errors import StethoError
from stetho.result import Sign
from stetho.store.records import ExamStatus
from stetho_tools.programme.entered import Entered
from stetho_tools.programme.entries import Field
from stetho_tools.programme.facts import comparable
from stetho_tools.programme.patients import Programme
from stetho_tools.programme.vocabulary import options

FORMAT = 1  # of the mapping file
OPTIONS: dict[str, tuple[str, ...]] = {  # the values of the elements that may have an option set
    "verdict": tuple(options("result")),
    "referred_for": get_args(Sign),  # several are sent with spaces between them
    "status": (*get_args(ExamStatus), "placement"),
    **{name: tuple(options(name)) for name in ("sex", "review", "finding", "echo", "outcome")},
    "treated": ("true", "false"),
    "pulse": tuple(options("pulse")),
}
ELEMENTS = {  # what can be sent, and the value type that its data element needs
    **dict.fromkeys(("code", "verdict", "referred_for", "status"), "TEXT"),
    **{"murmur_score": "NUMBER", "patient": "TEXT", "age": "NUMBER"},
    **dict.fromkeys(("sex", "worker", "review"), "TEXT"),
    **{"seen": "DATE", "finding": "TEXT", "echo": "TEXT", "treated": "BOOLEAN"},
    **{"outcome": "TEXT", "repeat": "DATE", "pulse": "TEXT"},
}
_ENTERED: tuple[Field, ...] = (
    *("patient", "age", "sex", "worker", "review", "seen", "finding", "echo", "repeat", "pulse"),
)
START = '{"events":'
_UID = re.compile(r"[A-Za-z][A-Za-z0-9]{10}")


@dataclass(frozen=True, slots=True)
class Mapping:
    program: str
    program_stage: str
    org_units: dict[str, str]  # by a clinic's or a device's name, as `comparable` gives it
    data_elements: dict[str, str]
    options: dict[str, dict[str, str]]  # for an element, the programme's code for each value


@dataclass(frozen=True, slots=True)
class Events:
    events: list[dict[str, Any]]
    undated: list[Entered]  # left out, since DHIS2 needs a date and a place
    unplaced: list[Entered]

    @property
    def text(self) -> str:
        """ASCII."""
        lines = ",\n".join(map(json.dumps, self.events))
        return f"{START} [\n{lines}\n]}}\n"

    @property
    def digests(self) -> tuple[tuple[str, str], ...]:
        return tuple((event["event"], _digest(event)) for event in self.events)


def with_blanks(saved: dict[str, Any], programme: Programme) -> dict[str, Any]:
    """A mapping's table, with an empty place for whatever it does not name yet."""
    devices = sorted({each.visit.device for each in programme.visits.values() if not each.clinic})
    units = _table(saved, "org_units")
    named = {comparable("clinic", name) for name in units}
    places = (*programme.clinics(), *devices)
    return {
        "program": saved.get("program", ""),
        "program_stage": saved.get("program_stage", ""),
        "org_units": units
        | {name: "" for name in places if comparable("clinic", name) not in named},
        "data_elements": dict.fromkeys(ELEMENTS, "") | _table(saved, "data_elements"),
        "options": _table(saved, "options"),
    }


def mapping_text(table: dict[str, Any]) -> str:
    def line(name: str, value: object) -> str:
        key = name if re.fullmatch("[a-z_]+", name) else _quoted(name)
        return f"{key} = {_quoted(str(value))}"

    lines = [
        "# The ids of your DHIS2 event program. Each has 11 letters and digits.",
        f"format = {FORMAT}",
        *(line(name, table[name]) for name in ("program", "program_stage")),
        *("", "[org_units] # by the register's clinic, or else by the device"),
        *(line(*pair) for pair in _table(table, "org_units").items()),
        *("", "[data_elements] # one that is left empty is not sent"),
    ]
    for name, uid in _table(table, "data_elements").items():
        values = f": {', '.join(OPTIONS[name])}" if name in OPTIONS else ""
        lines.append(f"{line(name, uid)} # {ELEMENTS[name]}{values}")
    for name, codes in _table(table, "options").items():
        lines += ["", f"[options.{name}]", *(line(*pair) for pair in codes.items())]
    if not _table(table, "options"):
        lines += [
            "",
            "# If an option set has codes of its own:",
            "# [options.sex]",
            '# female = "F"',
        ]
    return "\n".join(lines) + "\n"


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise StethoError(f'{path}: {error}. Each line must read name = "value".') from None
    except StethoError as error:
        raise StethoError(f"{path}: {error}") from None


def read_mapping(path: Path) -> Mapping:
    table = read_toml(path)
    try:
        return checked_mapping(table)
    except StethoError as error:
        raise StethoError(f"{path}: {error}") from None


def make_events(
    programme: Programme, clinic: str | None, mapping: Mapping, sent: dict[str, str]
) -> Events:
    """Without those whose digest is in `sent`."""
    made = Events([], [], [])
    withdrawn = {(entry.exam, entry.field) for entry in programme.undone}
    for each in (each for patient in programme.at_clinic(clinic) for each in patient.visits):
        names = (each.clinic or each.visit.device, each.visit.device)
        units = (mapping.org_units.get(comparable("clinic", name)) for name in names)
        if not (unit := next(filter(None, units), None)):
            made.unplaced.append(each)
        elif each.date is None:
            made.undated.append(each)
        else:
            data = [
                {"dataElement": element, "value": _coded(name, value, mapping)}
                for name, value in _values(each, withdrawn).items()
                if (element := mapping.data_elements.get(name))
            ]
            event = {
                "event": (uid := _uid(mapping.program_stage, each.visit.id)),
                "program": mapping.program,
                "programStage": mapping.program_stage,
                "orgUnit": unit,
                "occurredAt": f"{each.date}T00:00:00",
                "dataValues": data,
            }
            if uid not in sent or sent[uid] != _digest(event):
                made.events.append(event)
    return made


def _coded(name: str, value: str | None, mapping: Mapping) -> str | None:
    return mapping.options.get(name, {}).get(value or "", value)


def _values(each: Entered, withdrawn: Collection[tuple[str, Field]]) -> dict[str, str | None]:
    """None makes DHIS2 remove a value: it is sent for one that was withdrawn or is in dispute."""
    visit, facts = each.visit, each.facts
    values: dict[str, str | None] = {
        "code": visit.code,
        "verdict": visit.outcome,
        "status": "placement" if visit.hands_free else visit.status,
    }
    if visit.referred_for:
        values["referred_for"] = " ".join(visit.referred_for)
    if visit.murmur_score is not None:
        values["murmur_score"] = f"{visit.murmur_score:.4f}"
    fields = {entry.field for entry in facts.entries}

    def was_entered(name: Field) -> bool:
        return name in fields or (visit.id, name) in withdrawn or (visit.code, name) in withdrawn

    values |= {name: facts.agreed(name) for name in _ENTERED if was_entered(name)}
    if was_entered("treatment"):
        values["treated"] = facts.agreed("treatment") and str(facts.treated).lower()
    if was_entered("outcome"):
        values["outcome"] = facts.outcome
    return values


def _digest(event: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(event).encode()).hexdigest()[:12]


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _uid(*names: str) -> str:
    """The same on every run, so that importing again updates an event instead of doubling it."""
    digest = hashlib.sha256(" ".join(names).encode()).digest()
    others = string.ascii_letters + string.digits
    return string.ascii_letters[digest[0] % 52] + "".join(others[b % 62] for b in digest[1:11])


def checked_mapping(saved: dict[str, Any]) -> Mapping:
    if (version := saved.get("format", FORMAT)) != FORMAT:
        raise StethoError(
            f"it has format {version}, and this stetho reads {FORMAT}. Update stetho."
        )
    _check_names(saved, ("format", *Mapping.__slots__), "")
    elements, coded = _table(saved, "data_elements"), _table(saved, "options")
    _check_names(elements, ELEMENTS, " under [data_elements]")
    _check_names(coded, ELEMENTS, " under [options]")
    for name in coded.keys() & OPTIONS.keys():
        keys = _table(coded, name)
        signs = {sign for key in keys for sign in key.split()}
        _check_names(
            signs if name == "referred_for" else keys, OPTIONS[name], f" under [options.{name}]"
        )
    mapping = Mapping(
        program=_checked_uid("program", saved.get("program", "")),
        program_stage=_checked_uid("program_stage", saved.get("program_stage", "")),
        org_units={
            comparable("clinic", name): _checked_uid(name, uid)
            for name, uid in _table(saved, "org_units").items()
            if uid != ""
        },
        data_elements={
            name: _checked_uid(name, uid) for name, uid in elements.items() if uid != ""
        },
        options={
            name: {k: str(v) for k, v in _table(coded, name).items() if v != ""} for name in coded
        },
    )
    if len(set(mapping.data_elements.values())) < max(len(mapping.data_elements), 1):
        raise StethoError(
            "[data_elements] needs at least one id, and a different one on each line."
        )
    return mapping


def _table(saved: dict[str, Any], name: str) -> dict[str, Any]:
    if not isinstance(table := saved.get(name, {}), dict):
        raise StethoError(f"{name} must be a table, with lines of its own under [{name}].")
    return table


def _check_names(names: Iterable[str], allowed: Collection[str], where: str) -> None:
    if unknown := set(names) - set(allowed):
        raise StethoError(f"{min(unknown)!r}{where} is not known. Use {', '.join(allowed)}.")


def _checked_uid(name: str, uid: object) -> str:
    if not (isinstance(uid, str) and _UID.fullmatch(uid.strip())):
        raise StethoError(
            f"{name!r} is {uid!r}, which is not a DHIS2 id: those have 11 letters and digits, and "
            "start with a letter. Copy it from the Maintenance app."
        )
    return uid.strip()
