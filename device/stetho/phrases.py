"""Results in plain English, for `stetho analyze` and the reports."""

import re
from collections.abc import Collection, Sequence
from typing import Any

from stetho.result import Reason, Result, Sign, Site, Timing, Verdict, is_urgent

CAUTION = (
    "stetho is a screening aid, not a certified medical device. "
    '"No murmur heard" does not rule out heart disease.'
)
URGENT = "see a doctor today"
VERDICTS: dict[Verdict, str] = {
    "refer": "Refer",
    "no_finding": "No murmur heard",
    "retry": "Listen again",
}
SITES: dict[Site, str] = {"AV": "Aortic", "PV": "Pulmonary", "TV": "Tricuspid", "MV": "Mitral"}
REASONS: dict[Reason, tuple[str, str]] = {  # the cause, and what to do
    "no_heart_sound": ("no heart sound", "Place the chest piece flat on bare skin."),
    "too_noisy": ("too noisy", "Find a quieter place, and wait until the patient is calm."),
    "movement": ("movement", "Hold the chest piece and its cable still."),
    "hum": ("mains hum", "Unplug the charger, and move away from mains wiring."),
    "clipping": ("too loud", "Press more lightly, or turn the microphone's gain down."),
    "too_short": ("too short", "Record for at least ten seconds."),
    "dropout": ("sound was lost", "Check the microphone's cable."),
    "unreadable": ("a file could not be read", "Copy that file again, or record its site again."),
    "no_steady_beats": (
        "the beats could not be followed",
        "Hold the chest piece still, and try a nearby spot.",
    ),
    "noise_gate": ("the microphone mutes quiet sound", "Turn off its noise suppression."),
}
SIGNS: dict[Sign, str] = {
    "murmur": "murmur",
    "irregular_pulse": "irregular pulse",
    "valve_sounds": "unusual valve sounds",
    "unclear_beats": "heartbeat with no clear first and second sounds",
    "slow_pulse": "very slow pulse",
    "fast_pulse": "very fast pulse",
}
TIMINGS: dict[Timing, str] = {
    "early_systolic": "early systolic",
    "mid_systolic": "mid-systolic",
    "late_systolic": "late systolic",
    "holosystolic": "holosystolic",
    "diastolic": "diastolic",
}


def cause(reason: Reason | None) -> str:
    return REASONS[reason][0] if reason else "unclear"


def remedy(reason: Reason | None) -> str:
    return REASONS[reason][1] if reason else "Record again."


def finding(result: Result) -> str:
    """Why the verdict was given; empty for `no_finding`."""
    if result.verdict == "retry":
        return cause(result.reason)
    if result.verdict == "no_finding":
        return ""
    signs = result.referred_for
    found = (_murmur(result) if sign == "murmur" else SIGNS[sign] for sign in signs)
    return ", ".join(found) + _urgency(signs)


def _urgency(signs: Collection[Sign]) -> str:
    return f" ({URGENT})" if is_urgent(signs) else ""


def _murmur(result: Result) -> str:
    timing = TIMINGS[result.timing] if result.timing else "systolic"
    return " ".join(filter(None, (result.grade, timing, "murmur")))


def pulse(result: Result) -> str:
    if result.heart_rate_bpm is None:
        return ""
    noted = result.irregular and "irregular_pulse" not in result.referred_for  # not said twice
    return f"{result.heart_rate_bpm:.0f} bpm" + (", irregular" if noted else "")


def exam_finding(
    verdict: Verdict,
    reason: Reason | None,
    results: Sequence[Result],
    signs: Sequence[Sign] = (),
) -> str:
    """Why an exam's verdict was given, with the sites that it rests on.

    `signs` are the exam's own, since some show only in several recordings together.
    """
    if verdict == "retry":
        return cause(reason)
    if verdict == "no_finding":
        judged = sum(result.verdict == verdict for result in results)
        if judged < len(results):
            return f"only {judged} of {len(results)} recordings could be judged"
        return f"{counted(len(results), 'recording')} judged"
    found = set(signs).union(*(result.referred_for for result in results)) or {"murmur"}
    return "; ".join(
        _sign_with_sites(sign, [result for result in results if sign in result.referred_for])
        for sign in SIGNS
        if sign in found
    ) + _urgency(found)


def at_sites(sites: Collection[Site | None]) -> str:
    """Such as " at the aortic and mitral sites"; empty if no site is known."""
    names = [name.lower() for site, name in SITES.items() if site in sites]
    if len(names) > 1:
        return f" at the {', '.join(names[:-1])} and {names[-1]} sites"
    return f" at the {names[0]} site" if names else ""


def _sign_with_sites(sign: Sign, results: Sequence[Result]) -> str:
    if sign.endswith("_pulse") or not results:  # a pulse has no site
        return SIGNS[sign]
    sites: dict[str, list[Site | None]] = {}
    for result in sorted(results, key=lambda r: (r.grade != "loud", -(r.murmur_score or 0))):
        words = _murmur(result) if sign == "murmur" else SIGNS[sign]
        sites.setdefault(words, []).append(result.site)
    return "; ".join(words + at_sites(own) for words, own in sites.items())


def daemon_event(event: str, fields: dict[str, Any]) -> str:
    if event == "ready":
        return f"Listening to {fields['input']}."
    parts = [VERDICTS[fields["verdict"]]]
    if (signs := tuple(fields.get("referred_for") or ())) != ("murmur",):
        parts += [SIGNS[sign] for sign in signs]
    if fields["reason"]:
        parts.append(cause(fields["reason"]))
    elif fields["heart_rate_bpm"]:
        parts.append(f"pulse {fields['heart_rate_bpm']:.0f}")
    if is_urgent(signs):
        parts.append(URGENT)
    if fields.get("simulated"):
        parts.append("simulated")
    else:
        parts.append(f"code {fields['code']}" if fields["saved"] else "not saved")
    return ", ".join(parts) + "."


def printable(text: str) -> str:
    """A control character in a file's name must not start a line or steer the terminal."""
    return re.sub(r"[\x00-\x1f\x80-\x9f]", lambda match: ascii(match[0])[1:-1], text)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def some_of(names: Sequence[object], most: int = 10) -> str:
    more = len(names) - most
    return ", ".join(map(str, names[:most])) + f" and {more:,} more" * (more > 0)
