"""Results in plain English, for `stetho analyze` and the reports."""

from collections.abc import Sequence
from typing import Any

from stetho.result import Reason, Result, Site, Timing, Verdict

CAUTION = (
    "stetho is a screening aid, not a certified medical device. "
    '"No murmur heard" does not rule out heart disease.'
)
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
}
_TIMINGS: dict[Timing, str] = {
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
    words = (result.grade, _TIMINGS.get(result.timing) if result.timing else None, "murmur")
    return " ".join(filter(None, words))


def pulse(result: Result) -> str:
    if result.heart_rate_bpm is None:
        return ""
    return f"{result.heart_rate_bpm:.0f} bpm" + (", irregular" if result.irregular else "")


def exam_finding(verdict: Verdict, reason: Reason | None, results: Sequence[Result]) -> str:
    """Why an exam's verdict was given, with the sites that it rests on."""
    if verdict == "retry":
        return cause(reason)
    agreeing = [result for result in results if result.verdict == verdict]
    if verdict == "no_finding":
        if len(agreeing) < len(results):
            return f"only {len(agreeing)} of {len(results)} recordings could be judged"
        return f"{len(results)} recording{'s' * (len(results) != 1)} judged"
    if not agreeing:
        return "murmur"
    loudest = max(agreeing, key=lambda r: (r.grade == "loud", r.murmur_score or 0))
    sites = [name.lower() for site, name in SITES.items() if any(r.site == site for r in agreeing)]
    if len(sites) > 1:
        return f"{finding(loudest)} at the {', '.join(sites[:-1])} and {sites[-1]} sites"
    return finding(loudest) + (f" at the {sites[0]} site" if sites else "")


def daemon_event(event: str, fields: dict[str, Any]) -> str:
    if event == "ready":
        return f"Listening to {fields['input']}."
    parts = [VERDICTS[fields["verdict"]]]
    if fields["reason"]:
        parts.append(cause(fields["reason"]))
    elif fields["heart_rate_bpm"]:
        parts.append(f"pulse {fields['heart_rate_bpm']:.0f}")
    if fields.get("simulated"):
        parts.append("simulated")
    else:
        parts.append(f"code {fields['code']}" if fields["saved"] else "not saved")
    return ", ".join(parts) + "."
