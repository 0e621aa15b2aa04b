import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from stetho.audio.capture.ring import RingReader, RingWriter, ring_bytes


def make_ring(block_frames, slots):
    memory = bytearray(ring_bytes(4 * block_frames, slots))
    return RingWriter(memory, 4 * block_frames), RingReader(memory, 4 * block_frames)


def frames(start, stop):
    """Each frame holds its own number, so any splice shows."""
    return np.arange(start, stop, dtype=np.uint32).tobytes()


steps = st.lists(st.integers(0, 40) | st.sampled_from(["read", "read", "overrun"]), max_size=120)


@given(st.integers(1, 9), st.integers(1, 5), steps)
def test_blocks_are_whole_and_in_order_and_every_gap_is_told(block_frames, slots, steps):
    writer, reader = make_ring(block_frames, slots)
    written = expected = 0
    ready = []
    for step in [*steps, *["read"] * slots]:
        if step == "overrun":
            written += 3
            writer.mark_overrun()
        elif step != "read":
            ready += writer.write(frames(written, written + step))
            written += step
            assert len(set(ready)) == len(ready)
        elif ready:
            block, overruns = reader.read(ready.pop(0))
            first = int(np.frombuffer(block, np.uint32)[0])
            assert block == frames(first, first + block_frames)
            assert first >= expected
            assert (overruns > 0) == (first > expected)
            expected = first + block_frames


def test_a_full_ring_keeps_the_old_sound_and_counts_one_overrun():
    writer, reader = make_ring(2, 2)
    assert [writer.write(frames(n, n + 2)) for n in range(0, 10, 2)] == [[0], [1], [], [], []]
    assert [reader.read(0), reader.read(1)] == [(frames(0, 2), 0), (frames(2, 4), 0)]
    assert writer.write(frames(10, 14)) == [0, 1]
    assert [reader.read(0), reader.read(1)] == [(frames(10, 12), 1), (frames(12, 14), 0)]


def test_a_reader_that_keeps_up_leaves_the_later_slots_untouched():
    writer, reader = make_ring(2, 8)
    for n in range(0, 100, 4):
        assert writer.write(frames(n, n + 4)) == [0, 1]
        assert reader.read(0)[0] + reader.read(1)[0] == frames(n, n + 4)
