"""What a recording's labels teach the networks."""

from stetho.result import Timing
from stetho_tools.datasets.recording import CIRCOR, Recording

_TIMINGS: dict[str | None, Timing] = {"AS": "mid_systolic", "MR": "holosystolic"}


def is_murmur_free(recording: Recording) -> bool:
    """Source e's labels go with its sensors. Its normal recordings can teach all the same,
    because synthetic murmurs are added to them, so that sensor has both classes."""
    if recording.source == "e":
        return not recording.abnormal
    return recording.murmur is False and recording.patient_murmur != "present"


def recording_timing(recording: Recording) -> Timing | None:
    """The timing of the murmur that is heard in this recording, where that is known."""
    if recording.source == CIRCOR:
        # One that fills systole but swells and fades is an ejection murmur, not a plateau.
        if recording.murmur and recording.shape == "diamond":
            return "mid_systolic"
        return recording.timing if recording.murmur else None
    return _TIMINGS.get(recording.diagnosis) if recording.source == "c" else None


def recording_targets(recording: Recording) -> dict[str, int]:
    targets = {}
    if recording.clean is not None and not recording.murmur:
        targets["poor"] = 0 if recording.clean else 100
    if recording.murmur and recording.source == CIRCOR:
        targets["poor"] = 0
        targets["loud"] = 100 * ((recording.grade or 1) > 1)
    if recording.patient_murmur == "unknown" or is_murmur_free(recording):
        targets["systolic"] = targets["diastolic"] = 0
    elif recording.murmur is not None:
        if not recording.diastolic:
            targets["diastolic"] = 0
        elif recording.murmur:
            targets["diastolic"] = 100
        # A child's murmur is often faintly there at sites where it was not noted.
        if recording.murmur and not (recording.diastolic and recording.source != CIRCOR):
            targets["systolic"] = 100
    if targets.get("diastolic") == 0:
        targets["snap"] = 0
    return targets
