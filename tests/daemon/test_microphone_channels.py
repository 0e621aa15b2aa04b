import numpy as np

from stetho.audio.capture.supervisor import Block, Lost, Opened
from stetho.daemon.sources import Gap, Microphone, NewSound
from support.ecg import ecg
from support.hearts import heart

HEART = 0.1 * heart(8)


class Captured:
    def __init__(self, *channels):
        blocks = np.stack(channels, axis=1).astype(np.float32).reshape(-1, 320, len(channels))
        self.events = [Opened("mic", 2000, len(channels))]
        self.events += [Block(block.tobytes(), 0) for block in blocks]

    def poll(self):
        return [self.events.pop(0)]


def listen(capture, channel=None):
    microphone = Microphone(capture, channel)
    return [e for _ in list(capture.events) for e in microphone.poll(lambda: True)]


def loudest(events):
    heard = [e.samples for e in events if isinstance(e, NewSound) and e.samples is not None]
    return np.abs(np.concatenate(heard)).max() / 2**23


def test_leaving_an_ecg_is_a_gap_so_that_none_of_it_is_judged():
    events = listen(Captured(ecg(8), HEART))
    assert events.count(Gap(0)) == 1
    assert loudest(events[events.index(Gap(0)) :]) < 0.1 < loudest(events)


def test_the_setting_fixes_the_channel():
    events = listen(Captured(ecg(8), HEART), channel=2)
    assert Gap(0) not in events
    assert loudest(events) < 0.1


def test_a_channel_that_the_microphone_lacks_is_a_fault():
    [fault] = listen(Captured(HEART), channel=2)
    assert isinstance(fault, Lost)
    assert "channel 2" in fault.cause
