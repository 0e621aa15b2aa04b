"""A ring of equal blocks in preallocated memory, for one writer and one reader.

The two may be separate processes. The writer never waits and never overwrites: when the ring is
full it drops sound, and the next block that gets through says so. It always takes the first free
slot, so the later ones use no memory until the reader falls behind.

The reader must learn of each finished slot through a system call, such as a byte in a pipe,
because that orders the memory writes on ARM.
"""

import struct
from mmap import mmap

_HEADER = struct.Struct("=II")  # 1 while the slot awaits the reader; overruns just before it


def ring_bytes(block_bytes: int, slots: int) -> int:
    return slots * (_HEADER.size + block_bytes)


class _Slots:
    def __init__(self, memory: mmap | bytearray, block_bytes: int) -> None:
        self._memory = memory
        self._block_bytes = block_bytes
        self._offsets = range(0, len(memory), _HEADER.size + block_bytes)


class RingWriter(_Slots):
    def __init__(self, memory: mmap | bytearray, block_bytes: int) -> None:
        super().__init__(memory, block_bytes)
        self._slot: int | None = 0  # None while sound is being dropped
        self._filled = 0
        self._overruns = 0

    def write(self, frames: bytes | memoryview) -> list[int]:
        """Copy in any number of whole frames. Returns the slots that this completed, in order."""
        completed = []
        while frames:
            if not self._filled:
                slot = self._first_free()
                self._overruns += slot is None and self._slot is not None
                self._slot = slot
            if self._slot is None:
                break
            offset = self._offsets[self._slot]
            count = min(len(frames), self._block_bytes - self._filled)
            start = offset + _HEADER.size + self._filled
            self._memory[start : start + count] = frames[:count]
            frames = frames[count:]
            self._filled += count
            if self._filled == self._block_bytes:
                _HEADER.pack_into(self._memory, offset, 1, self._overruns)
                self._filled = self._overruns = 0
                completed.append(self._slot)
        return completed

    def mark_overrun(self) -> None:
        """The driver lost sound. The unfinished block goes too, so that no block holds a gap."""
        self._filled = 0
        self._overruns += 1

    def _first_free(self) -> int | None:
        for slot, offset in enumerate(self._offsets):
            if not _HEADER.unpack_from(self._memory, offset)[0]:
                return slot
        return None


class RingReader(_Slots):
    def read(self, slot: int) -> tuple[bytes, int]:
        """A finished block, and how often sound was lost just before it. This frees its slot."""
        offset = self._offsets[slot]
        _, overruns = _HEADER.unpack_from(self._memory, offset)
        start = offset + _HEADER.size
        block = bytes(self._memory[start : start + self._block_bytes])
        _HEADER.pack_into(self._memory, offset, 0, 0)
        return block, overruns
