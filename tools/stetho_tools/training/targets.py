"""What a recording's labels teach the networks."""

from stetho.result import Timing
from stetho_tools.datasets.recording import BMD_HS, CIRCOR, Recording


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
    lesions = {recording.diagnosis} if recording.source == "c" else set(recording.lesions or ())
    if "AS" in lesions and "MR" not in lesions and recording.site in (None, "AV", "PV"):
        return "mid_systolic"
    if "MR" in lesions and not lesions & {"AS", "MS"} and recording.site in (None, "MV"):
        return "holosystolic"
    return None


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
    if recording.source == BMD_HS:
        # A patient's label says little of one site, except where the lesion is best heard. It
        # teaches nothing of mitral stenosis, or the network could learn the ward's sound for it.
        targets.pop("diastolic", None)
        targets |= {"heart": 100, "clean": 85}
        if recording_timing(recording):
            targets["systolic"] = 90
    elif targets.get("diastolic") == 0:
        targets["snap"] = 0
    return targets
