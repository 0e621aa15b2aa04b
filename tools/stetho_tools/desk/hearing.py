"""One recording on the Listen page, fed to the pipeline as it is played or heard."""

import threading
from contextlib import closing
from dataclasses import asdict
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from scipy.signal import sosfilt, sosfilt_zi

from stetho.api import judge_file
from stetho.audio.convert import Converter, check_finite
from stetho.audio.files.samples import read_blocks
from stetho.classify.model import load_model
from stetho.dsp.formats import NO_SAMPLES, SAMPLE_RATE, Floats, Samples
from stetho.errors import StethoError
from stetho.pipeline import Pipeline
from stetho.pulse_limits import PulseLimits
from stetho.result import AgeGroup
from stetho_tools.programme.visits import Take
from stetho_tools.report.drawing import PIXELS_PER_S
from stetho_tools.report.playback import RUMBLE

MAX_MINUTES = 10  # of a file
PLAYED_S = 60  # of a longer file; the result is still from all of it
MICROPHONE_S = 20
_COLUMN = SAMPLE_RATE // PIXELS_PER_S


class Hearing:
    """The result is that of `stetho analyze` for `path`, where a microphone's sound is put too."""

    def __init__(self, path: Path, age_group: AgeGroup | None, rate: float | None = None) -> None:
        """With the `rate` of a microphone, `path` is yet to be written."""
        self.path = path
        self.warnings: list[str] = []
        self._converter = None if rate is None else Converter(rate, 1)
        self.samples = NO_SAMPLES if self._converter else _start_of(path)
        self._pipeline = Pipeline(load_model(), pulse_limits=PulseLimits.of(age_group))
        self._fed = 0
        self._filter: Floats | None = None
        self._mutex = threading.Lock()

    def hear(self, sound: bytes) -> dict[str, Any]:
        """Takes the microphone's next samples, as little-endian 32-bit floats."""
        if self._converter is None or len(sound) % 4:
            raise StethoError("This is not a microphone's sound. Start again.")
        check_finite(frames := np.frombuffer(sound, "<f4").reshape(-1, 1))
        with self._mutex:
            self.samples = np.concatenate((self.samples, self._converter.push(frames.clip(-1, 1))))
            self.samples = self.samples[: PLAYED_S * SAMPLE_RATE]
        return self.advance(PLAYED_S)

    def advance(self, seconds: float) -> dict[str, Any]:
        """Feeds the pipeline up to `seconds`. Gives the new columns of the trace, and new beats."""
        with self._mutex:
            end = min(int(seconds * SAMPLE_RATE), len(self.samples)) // _COLUMN * _COLUMN
            new = self.samples[self._fed : max(end, 0)]
            self._fed += len(new)
            beats = self._pipeline.push(new) if len(new) else []
            so_far = self._pipeline.interim() if beats else None
            return {
                "trace": self._trace(new),
                "beats": list(map(asdict, beats)),
                "pulse": so_far and so_far.heart_rate_bpm,
                "referred": so_far and so_far.verdict == "refer",
            }

    def finish(self) -> Take:
        with self._mutex:
            if self._converter:
                if not len(self.samples):
                    raise StethoError("The microphone gave no sound. Check it, and start again.")
                soundfile.write(self.path, self.samples << 8, SAMPLE_RATE, "PCM_24")
            result = judge_file(self.path, self._pipeline, self.warnings.append)
            return Take(result=result, source=self.path)

    def _trace(self, samples: Samples) -> list[list[int]]:
        if not len(samples):
            return []
        if self._filter is None:
            self._filter = sosfilt_zi(RUMBLE) * samples[0]
        sound, self._filter = sosfilt(RUMBLE, samples, zi=self._filter)
        columns = sound.reshape(-1, _COLUMN)
        return list(np.stack((columns.min(axis=1), columns.max(axis=1)), 1).astype(int).tolist())


def _start_of(path: Path) -> Samples:
    # Its warnings are given when it is judged.
    with closing(read_blocks(path, SAMPLE_RATE, lambda _: None)) as seconds:
        blocks = list(islice(seconds, 60 * MAX_MINUTES + 1))
    if len(blocks) > 60 * MAX_MINUTES:
        raise StethoError(
            f"{path} is over {MAX_MINUTES} minutes long. Cut it, or use `stetho analyze`."
        )
    return np.concatenate([NO_SAMPLES, *blocks[:PLAYED_S]])
