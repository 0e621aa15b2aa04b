"""The process that owns the microphone. It only copies, and imports no numpy, to stay small.

Arguments: the ring's descriptor, the headphone socket's descriptor or -1, and the device's name.
Output: one line, "ok RATE CHANNELS BLOCK_BYTES NAME" or "error TEXT", and then, as one byte, the
slot of each block put in the ring. Samples are float32, which holds 24-bit values exactly.
"""

import contextlib
import ctypes
import os
import struct
import sys
from mmap import mmap

from stetho.audio.capture.ring import RingWriter, ring_bytes
from stetho.audio.devices import PORTAUDIO_ON_LINUX, find_device, private_output
from stetho.errors import StethoError

BLOCK_S = 0.16
RING_SLOTS = 32  # the daemon may fall 5 s behind
SAMPLE_BYTES = 4
TAP_HEADER = struct.Struct("=II")  # rate and channels, before each piece sent to the headphones
TAP_BLOCK_S = 0.01

_ALSA = "libasound.so.2"
_DRIVER_BUFFER_S = 3 * BLOCK_S  # what the driver holds while this process waits for the processor


def capture(output: int, ring_file: int, tap: int, wanted: str | None) -> None:
    if sys.platform == "linux":
        _forget_surround_encoder()
        if tap < 0:  # the headphones' short periods cannot wait
            _take_turns()
    index, name, rate, channels = find_device(wanted, "input")
    import sounddevice

    block_frames = round(BLOCK_S * rate)
    block_bytes = block_frames * channels * SAMPLE_BYTES
    os.ftruncate(ring_file, ring_bytes(block_bytes, RING_SLOTS))
    ring = RingWriter(mmap(ring_file, 0), block_bytes)
    tap_header = TAP_HEADER.pack(rate, channels)

    def copy(frames: bytes, _count: int, _time: object, status: sounddevice.CallbackFlags) -> None:
        if status:  # an overflow or an underflow
            ring.mark_overrun()
        if completed := ring.write(memoryview(frames)):
            os.write(output, bytes(completed))
        if tap >= 0:
            try:
                os.writev(tap, [tap_header, frames])
            except OSError:
                return  # the headphones are behind, or gone

    if tap >= 0 and sys.platform == "linux":
        # Sound is delivered a period at a time. Many short ones cut the headphones' delay, and
        # leave screening the whole buffer.
        periods = round(_DRIVER_BUFFER_S / TAP_BLOCK_S) + 1
        ctypes.CDLL(PORTAUDIO_ON_LINUX).PaAlsa_SetNumPeriods(periods)
    try:
        stream = sounddevice.RawInputStream(
            device=index,
            samplerate=rate,
            channels=channels,
            dtype="float32",
            blocksize=block_frames if tap < 0 else round(TAP_BLOCK_S * rate),
            latency=_DRIVER_BUFFER_S,
            callback=copy,
            finished_callback=lambda: os._exit(1),
        )
    except sounddevice.PortAudioError as error:
        raise StethoError(
            f'cannot open the microphone "{name}" ({error.args[0]}). '
            "Plug it in again, and close any other program that uses it."
        ) from error
    _say(output, f"ok {rate} {channels} {block_bytes} {name}")
    stream.start()
    _unload_unused_plugins()
    os.read(0, 1)  # returns when the daemon has gone


def _take_turns() -> None:
    """A thread that is woken waits for its waker to finish, a few milliseconds at most.

    Otherwise PortAudio's thread and a sound server's interrupt each other over one lock, many
    times a block. Their share of the processor stays the same.
    """
    with contextlib.suppress(OSError):
        if os.sched_getscheduler(0) == os.SCHED_OTHER:
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


def _forget_surround_encoder() -> None:
    """PortAudio tries every ALSA device. This one cannot record, and loads FFmpeg: 3 MB stay."""
    with contextlib.suppress(OSError):  # `find_device` says what to install
        alsa, entry = ctypes.CDLL(_ALSA), ctypes.c_void_p()
        if alsa.snd_config_update() >= 0:
            settings = ctypes.c_void_p.in_dll(alsa, "snd_config")
            if alsa.snd_config_search(settings, b"pcm.a52", ctypes.byref(entry)) == 0:
                alsa.snd_config_delete(entry)


def _unload_unused_plugins() -> None:
    """Listing the devices loads every ALSA plug-in installed, and with them whole codecs."""
    if sys.platform == "linux":
        ctypes.CDLL(_ALSA).snd_config_update_free_global()


def _say(output: int, line: str) -> None:
    os.write(output, " ".join(line.split()).encode(errors="replace") + b"\n")


if __name__ == "__main__":
    parent = private_output()
    try:
        capture(parent, int(sys.argv[1]), int(sys.argv[2]), sys.argv[3] or None)
    except StethoError as error:
        _say(parent, f"error {error}")
    os._exit(1)  # PortAudio's own exit handler can hang
