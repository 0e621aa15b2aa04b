import os
import select
import signal
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stetho.audio.capture.capture_child import BLOCK_S, RING_SLOTS
from stetho.audio.capture.microphone import record
from stetho.audio.capture.supervisor import Block, Capture, Lost, Opened
from stetho.audio.channels import ChannelWatch
from stetho.audio.convert import Converter
from stetho.audio.devices import match_name
from stetho.daemon.sources import BLOCK, _BlockConverter
from stetho.daemon.station import DOZE_S
from stetho.doctor.system import family
from stetho.errors import StethoError
from support import hearts
from support.pulse import MICROPHONE, Pulse

NAMES = ["USB PnP Sound Device: Audio (hw:2,0)", "snd_rpi_i2s (hw:1,0)", "sysdefault", "default"]


@pytest.mark.parametrize(
    ("wanted", "position"),
    [("usb  pnp", 0), ("USB PnP Sound Device: Audio (hw:1,0)", 0), ("I2S", 1), ("default", 3)],
)
def test_a_name_matches_whatever_the_card_number(wanted, position):
    assert match_name(wanted, NAMES, "microphone") == position


def test_a_name_that_is_unknown_or_ambiguous_lists_the_choices():
    with pytest.raises(StethoError, match=r"no microphone matches.*snd_rpi_i2s"):
        match_name("Yeti", NAMES, "microphone")
    twins = ["USB (hw:1,0)", "USB (hw:2,0)"]
    with pytest.raises(StethoError, match=r"more than one.*hw:1.*hw:2"):
        match_name("USB", twins, "microphone")
    assert match_name(twins[1], twins, "microphone") == 1


@given(st.lists(st.text(), min_size=1, max_size=5, unique=True), st.data())
def test_every_listed_name_selects_itself(names, data):
    name = data.draw(st.sampled_from(names))
    assert names[match_name(name, names, "microphone")] == name


@pytest.fixture
def pulse(tmp_path, monkeypatch):
    with Pulse(tmp_path) as server:
        for name, value in server.env.items():
            monkeypatch.setenv(name, value)
        yield server


class Rig:
    """A capture whose clock stands still unless the test moves it."""

    def __init__(self):
        self.now = 0.0
        self.capture = Capture(MICROPHONE, clock=lambda: self.now)
        self.close = self.capture.close

    def until(self, kind):
        for _ in range(600):
            assert select.select([self.capture.descriptor], [], [], 60)[0]
            for event in list(self.capture.poll()):
                if isinstance(event, kind):
                    return event
        raise AssertionError(f"no {kind}")

    def advance(self, seconds):
        self.now += seconds
        return list(self.capture.poll())


def capture_child():
    (pid,) = (
        pid
        for pid in family(os.getpid())
        if b"capture_child" in Path(f"/proc/{pid}/cmdline").read_bytes()
    )
    return pid


def freeze(pid):
    os.kill(pid, signal.SIGSTOP)
    os.waitpid(pid, os.WUNTRACED)


def test_raw_sound_is_what_was_played(pulse, tmp_path):
    tone = 0.25 * np.sin(2 * np.pi * 100 * np.arange(60 * 2000) / 2000)
    pulse.play(hearts.write(tmp_path / "tone.wav", np.stack([0 * tone, tone], axis=1)))
    sound = record("CHEST", 1.5)
    assert (sound.name, sound.rate, sound.frames.shape) == (MICROPHONE, 48000, (72000, 2))
    assert np.abs(sound.frames[-4800:]).max(axis=0) == pytest.approx([0, 0.25], abs=0.01)
    with pytest.raises(StethoError, match=f"no microphone matches.*{MICROPHONE}"):
        record("Yeti", 1)


def test_a_hang_is_told_within_3_s_and_the_light_child_is_replaced(pulse):
    with closing(Rig()) as rig:
        assert rig.until(Opened) == (MICROPHONE, 48000, 2)
        hung = capture_child()
        loaded = Path(f"/proc/{hung}/maps").read_text()
        assert "numpy" not in loaded
        assert "libx265" not in loaded  # what FFmpeg would leave behind
        freeze(hung)
        rig.advance(0)
        assert rig.advance(1) == []
        assert rig.capture.deadline + DOZE_S < 2.8
        assert [type(event) for event in rig.advance(1.8)] == [Lost]
        rig.advance(0)
        rig.until(Opened)
        assert capture_child() != hung


def test_a_hang_while_opening_is_told_within_3_s_and_retried_within_4(pulse):
    pulse.server.send_signal(signal.SIGSTOP)
    with closing(Rig()) as rig:
        assert [type(event) for event in rig.advance(2.8)] == [Lost]
        rig.advance(1)
        pulse.server.send_signal(signal.SIGCONT)
        rig.advance(0)
        rig.until(Opened)


def test_a_pulled_microphone_is_looked_for_every_second(pulse):
    with closing(Rig()) as rig:
        rig.until(Opened)
        os.kill(capture_child(), signal.SIGKILL)
        rig.until(Lost)
        pulse.unplug()
        rig.advance(1)
        assert "no microphone matches" in rig.until(Lost).cause
        pulse.plug_in(devices_before=2)
        rig.advance(1)
        assert rig.until(Opened).name == MICROPHONE


def test_a_reader_that_stalls_is_told_of_the_gap_and_not_of_a_hang(pulse):
    with closing(Rig()) as rig:
        rig.until(Opened)
        time.sleep(0.16 * RING_SLOTS + 2)
        events = rig.advance(60)
        assert len(events) >= RING_SLOTS
        assert all(isinstance(event, Block) for event in events)
        assert select.select([rig.capture.descriptor], [], [], 60)[0]
        assert sum(block.overruns for block in events + rig.advance(0)) >= 1


def test_what_a_sound_library_prints_is_not_taken_for_sound(pulse, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(
        "import os, sys\n"
        "def chatter(event, details):\n"
        "    if event == 'mmap.__new__':\n"
        "        os.write(1, b'jack server is not running\\n')\n"
        "sys.addaudithook(chatter)\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert record(MICROPHONE, 0.1).name == MICROPHONE


@pytest.mark.parametrize(("rate", "most_held"), [(8000, 45), (44100, 125), (48000, 45)])
def test_each_captured_block_completes_a_step_of_the_listener(rate, most_held):
    converter = _BlockConverter(rate, 2, None, ChannelWatch(rate, 2))
    block = np.zeros((round(BLOCK_S * rate), 2), np.float32)
    assert [len(converter.push(block)) for _ in range(200)] == [0] + [BLOCK] * 199
    assert Converter(rate, 2).delay <= most_held
