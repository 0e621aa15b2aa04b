"""A ring of equal blocks in preallocated memory, for one writer and one reader.

The two may be separate processes. The writer never waits and never overwrites: when the ring is
full it drops sound, and the next block that gets through says so. It always takes the first free
slot, so the later ones use no memory until the reader falls behind.

The reader must learn of each finished slot through a system call, such as a byte in a pipe,
because that orders the memory writes on ARM.
"""

import struct
from mmap import mmap

# The memory begins with a byte for each slot, which is 1 while that slot awaits the reader.
_HEADER = struct.Struct("=I")  # of a slot: the overruns just before its block


def ring_bytes(block_bytes: int, slots: int) -> int:
    return slots * (1 + _HEADER.size + block_bytes)


class _Slots:
    def __init__(self, memory: mmap | bytearray, block_bytes: int) -> None:
        self._memory = memory
        self._block_bytes = block_bytes
        self._slots = len(memory) // ring_bytes(block_bytes, 1)
        self._offsets = range(self._slots, len(memory), _HEADER.size + block_bytes)


class RingWriter(_Slots):
    def __init__(self, memory: mmap | bytearray, block_bytes: int) -> None:
        super().__init__(memory, block_bytes)
        self._slot = 0  # -1 while sound is being dropped
        self._filled = 0
        self._overruns = 0

    def write(self, frames: bytes | memoryview) -> list[int]:
        """Copy in any number of whole frames. Returns the slots that this completed, in order."""
        completed = []
        while frames:
            if not self._filled:
                free = self._memory.find(b"\0", 0, self._slots)
                self._overruns += free < 0 <= self._slot
                self._slot = free
            if self._slot < 0:
                break
            offset = self._offsets[self._slot]
            count = min(len(frames), self._block_bytes - self._filled)
            start = offset + _HEADER.size + self._filled
            self._memory[start : start + count] = frames[:count]
            frames = frames[count:]
            self._filled += count
            if self._filled == self._block_bytes:
                _HEADER.pack_into(self._memory, offset, self._overruns)
                self._memory[self._slot] = 1
                self._filled = self._overruns = 0
                completed.append(self._slot)
        return completed

    def mark_overrun(self) -> None:
        """The driver lost sound. The unfinished block goes too, so that no block holds a gap."""
        self._filled = 0
        self._overruns += 1


class RingReader(_Slots):
    def read(self, slot: int) -> tuple[bytes, int]:
        """A finished block, and how often sound was lost just before it. This frees its slot."""
        offset = self._offsets[slot]
        (overruns,) = _HEADER.unpack_from(self._memory, offset)
        start = offset + _HEADER.size
        block = bytes(self._memory[start : start + self._block_bytes])
        self._memory[slot] = 0
        return block, overruns
