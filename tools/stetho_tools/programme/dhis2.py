"""A programme as a DHIS2 import file: one event for each visit, for `POST /api/tracker`."""

import hashlib
import json
import re
import string
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stetho.config.file import read_text
from stetho.errors import StethoError
from stetho_tools.programme.entered import Entered
from stetho_tools.programme.entries import Field
from stetho_tools.programme.facts import comparable
from stetho_tools.programme.patients import Programme

FORMAT = 1  # of the mapping file
ELEMENTS = {  # what can be sent, and the value type that its data element needs
    "code": "TEXT",
    "verdict": "TEXT: refer, no_finding, retry or unfinished",
    "referred_for": "TEXT: murmur, irregular_pulse, valve_sounds, unclear_beats, between spaces",
    "status": "TEXT: complete, incomplete, cancelled, interrupted, open, or placement",
    "murmur_score": "NUMBER",
    "patient": "TEXT",
    "age": "NUMBER, in years",
    "sex": "TEXT: female, male or other",
    "worker": "TEXT",
    "review": "TEXT: innocent, needs_echo, not_murmur or cannot_judge",
    "seen": "DATE",
    "finding": "TEXT, as for review",
    "echo": "TEXT: normal, borderline, rheumatic, congenital, abnormal, inconclusive or pending",
    "treated": "BOOLEAN",
}
_ENTERED: tuple[Field, ...] = (
    "patient",
    "age",
    "sex",
    "worker",
    "review",
    "seen",
    "finding",
    "echo",
)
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


def blank_mapping(programme: Programme) -> str:
    def quoted(text: str) -> str:
        return json.dumps(text, ensure_ascii=False)

    devices = sorted({each.visit.device for each in programme.visits.values() if not each.clinic})
    lines = [
        "# The ids of your DHIS2 event program. Each has 11 letters and digits.",
        *(f"format = {FORMAT}", 'program = ""', 'program_stage = ""', ""),
        "[org_units] # by the register's clinic, or else by the device",
        *(f'{quoted(name)} = ""' for name in (*programme.clinics(), *devices)),
        *("", "[data_elements] # one that is left empty is not sent"),
        *(f'{name} = "" # {kind}' for name, kind in ELEMENTS.items()),
        *("", "# If an option set has codes of its own:", "# [options.sex]", '# female = "F"', ""),
    ]
    return "\n".join(lines)


def read_mapping(path: Path) -> Mapping:
    try:
        return _mapping(tomllib.loads(read_text(path)))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise StethoError(f'{path}: {error}. Each line must read name = "value".') from None
    except StethoError as error:
        raise StethoError(f"{path}: {error}") from None


def make_events(visits: Iterable[Entered], mapping: Mapping) -> Events:
    made = Events([], [], [])
    for each in visits:
        names = (each.clinic or each.visit.device, each.visit.device)
        units = (mapping.org_units.get(comparable("clinic", name)) for name in names)
        if not (unit := next(filter(None, units), None)):
            made.unplaced.append(each)
        elif each.date is None:
            made.undated.append(each)
        else:
            data = [
                {
                    "dataElement": element,
                    "value": mapping.options.get(name, {}).get(value or "", value),
                }
                for name, value in _values(each).items()
                if (element := mapping.data_elements.get(name))
            ]
            made.events.append(
                {
                    "event": _uid(mapping.program_stage, each.visit.id),
                    "program": mapping.program,
                    "programStage": mapping.program_stage,
                    "orgUnit": unit,
                    "occurredAt": f"{each.date}T00:00:00",
                    "dataValues": data,
                }
            )
    return made


def _values(each: Entered) -> dict[str, str | None]:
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
    entered = {entry.field for entry in facts.entries}
    values |= {name: facts.agreed(name) for name in _ENTERED if name in entered}
    if "treatment" in entered:
        values["treated"] = facts.agreed("treatment") and str(facts.treated).lower()
    return values


def _uid(*names: str) -> str:
    """The same on every run, so that importing again updates an event instead of doubling it."""
    digest = hashlib.sha256(" ".join(names).encode()).digest()
    others = string.ascii_letters + string.digits
    return string.ascii_letters[digest[0] % 52] + "".join(others[b % 62] for b in digest[1:11])


def _mapping(saved: dict[str, Any]) -> Mapping:
    if (version := saved.pop("format", FORMAT)) != FORMAT:
        raise StethoError(
            f"it has format {version}, and this stetho reads {FORMAT}. Update stetho."
        )
    _check_names(saved, Mapping.__slots__, "")
    elements, options = _table(saved, "data_elements"), _table(saved, "options")
    _check_names(elements, ELEMENTS, " under [data_elements]")
    _check_names(options, ELEMENTS, " under [options]")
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
        options={name: {k: str(v) for k, v in _table(options, name).items()} for name in options},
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


def _check_names(table: dict[str, Any], allowed: Iterable[str], where: str) -> None:
    if unknown := table.keys() - set(allowed):
        raise StethoError(f"{min(unknown)!r}{where} is not known. Use {', '.join(allowed)}.")


def _checked_uid(name: str, uid: object) -> str:
    if not (isinstance(uid, str) and _UID.fullmatch(uid.strip())):
        raise StethoError(
            f"{name!r} is {uid!r}, which is not a DHIS2 id: those have 11 letters and digits, and "
            "start with a letter. Copy it from the Maintenance app."
        )
    return uid.strip()
