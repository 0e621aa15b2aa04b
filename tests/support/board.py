"""The compiled firmware on an emulated board: see firmware_bridge/firmware/emulator/board.c."""

import os
import select
import subprocess
import threading
import time
import tty
from pathlib import Path

FIRMWARE = Path(__file__).parents[2] / "firmware_bridge" / "firmware"
GLYPHS = "áãçèéíóú"  # the LCD's eight programmable characters
RED, AMBER, GREEN = 1, 2, 4


def build(folder):
    subprocess.run(["make", "-s", "-C", FIRMWARE, "board", f"BUILD={folder}"], check=True)
    return Path(folder)


class Board:
    """Emulated time passes only in `run`."""

    def __init__(self, built):
        self._process = subprocess.Popen(
            [built / "board", built / "stetho_display.elf"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.lines = ("", "")
        self.leds = self.buzzer_edges = 0
        self.remarks = []  # from simavr's LCD, such as a write while it is busy
        self.greeting = self.run(200)

    def send(self, data):
        self._command(f"send {data.hex()}")

    def contact(self, button, closed):
        self._command(f"button {button} {int(closed)}")

    def reset(self):
        self._command("reset")

    def run(self, ms):
        """What the board sent in that time."""
        self._command(f"run {ms}")
        for line in self._process.stdout:
            if line.startswith("@ "):
                cells, leds, edges, sent = line[2:-1].split(" ")
                text = "".join(GLYPHS[c] if c < 8 else chr(c) for c in bytes.fromhex(cells))
                self.lines = (text[:16].rstrip(), text[16:].rstrip())
                self.leds, self.buzzer_edges = int(leds), int(edges)
                return bytes.fromhex(sent)
            if "BUSY" in line:
                self.remarks.append(line)
        raise AssertionError("the emulator has stopped")

    def close(self):
        self._process.communicate()

    def _command(self, line):
        print(line, file=self._process.stdin, flush=True)


class WiredBoard:
    """A board that runs by itself at the far end of a pty, never faster than real time."""

    STEP_MS = 20

    def __init__(self, built):
        self._board = Board(built)
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.port = os.ttyname(self._slave)
        self.seen = [self._board.lines]
        self._start = 0
        self._changed = threading.Condition()
        self._closed = False
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def wait_for(self, first, second="", timeout=90):
        """The first LCD whose lines contain these texts, from the last match or press onwards."""

        def find():
            for index, lines in enumerate(self.seen[self._start :], self._start):
                if first in lines[0] and second in lines[1]:
                    self._start = index
                    return lines
            return None

        with self._changed:
            lines = self._changed.wait_for(find, timeout)
        assert lines, f"the LCD never read {first!r}, {second!r}: {self.seen[-12:]}"
        return lines

    def press(self, button, ms=100):
        with self._changed:
            self._start = len(self.seen) - 1
            self._board.contact(button, True)
            for _ in range(ms // self.STEP_MS):
                self._step()
            self._board.contact(button, False)
            for _ in range(3):  # or the next press would be taken for a bounce
                self._step()

    def reset(self):
        with self._changed:
            self._start = len(self.seen)
            self._board.reset()

    def close(self):
        self._closed = True
        self._thread.join()
        self._board.close()
        os.close(self._master)
        os.close(self._slave)

    def _run(self):
        while not self._closed:
            time.sleep(self.STEP_MS / 1000)
            with self._changed:
                self._step()

    def _step(self):
        if select.select([self._master], [], [], 0)[0]:
            self._board.send(os.read(self._master, 4096))
        sent = self._board.run(self.STEP_MS)
        if sent and select.select([], [self._master], [], 0)[1]:
            os.write(self._master, sent)
        if self._board.lines != self.seen[-1]:
            self.seen.append(self._board.lines)
            self._changed.notify_all()
