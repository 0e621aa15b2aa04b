"""The process that owns the headphones.

Arguments: the descriptor on which the capture process sends sound, the filter, the volume and the
device's name. Output: an empty line each second while it works, or a line saying why it does not.
"""

import os
import select
import sys
import time

from stetho.audio.capture.capture_child import TAP_HEADER
from stetho.audio.devices import find_device, private_output
from stetho.errors import StethoError

_BUFFER_S = 0.05
_MOST_BYTES = 1 << 16
_STUCK_S = 2.0


def play(output: int, tap: int, band: str, volume: float, wanted: str | None) -> None:
    index, name, out_rate, out_channels = find_device(wanted, "output")
    import numpy as np
    import sounddevice

    from stetho.audio.headphones.earpiece import Earpiece

    earpiece = shape = None
    try:
        stream = sounddevice.RawOutputStream(
            device=index,
            samplerate=out_rate,
            channels=out_channels,
            dtype="float32",
            latency=_BUFFER_S,
        )
        stream.start()
        reported_at = played_at = time.monotonic()
        while 0 not in (readable := select.select([0, tap], [], [], 1)[0]):
            now = time.monotonic()
            if now - reported_at >= 1:
                reported_at = now
                os.write(output, b"\n")
            if not readable:
                played_at = now
                continue
            piece = os.read(tap, _MOST_BYTES)
            rate, channels = TAP_HEADER.unpack_from(piece)
            if earpiece is None or shape != (rate, channels):
                shape, earpiece = (rate, channels), Earpiece(rate, channels, out_rate, band, volume)
            frames = np.frombuffer(piece, np.float32, offset=TAP_HEADER.size)
            sound = earpiece.push(frames.reshape(-1, channels))
            # What does not fit is dropped, so the delay cannot grow when the two clocks differ.
            if room := min(stream.write_available, len(sound)):
                stream.write(np.repeat(sound[:room], out_channels).tobytes())
                played_at = now
            elif now - played_at > _STUCK_S:
                raise StethoError(f'"{name}" takes no sound. Plug it in again.')
    except sounddevice.PortAudioError as error:
        raise StethoError(f'cannot play to "{name}" ({error.args[0]}). Plug it in again.') from None


if __name__ == "__main__":
    parent = private_output()
    try:
        play(parent, int(sys.argv[1]), sys.argv[2], float(sys.argv[3]), sys.argv[4] or None)
    except StethoError as error:
        os.write(parent, f"{error}\n".encode(errors="replace"))
    os._exit(1)  # PortAudio's own exit handler can hang
