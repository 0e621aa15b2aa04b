"""Cuts the power to the real daemon, or kills it, again and again on one card.

The card is ext4 on a loop device. A copy of its image, taken while it is mounted, has lost exactly
what was not synced, and serves as the card for the next start. Saving takes so little of the time
that most cuts are aimed at it: strace kills the daemon on entering a chosen system call.
"""

import random
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

from needs import need_program
from stetho.store.reader import open_records
from support import cards, hearts
from support.daemon import Daemon
from support.peer import Peer

# Each call that changes the card, and about how often one thread makes it in one run.
CALLS = {"fsync": 12, "fdatasync": 6, "pwrite64": 45, "rename": 4, "write": 6, "unlink": 5}
CODE = re.compile(r"[A-Z]{3}-[0-9]+[A-Z]")


class Trial:
    def __init__(self, folder, seed):
        self.folder = folder
        self.rng = random.Random(seed)
        self.image = cards.new_image(folder / "card.img", 96)
        self.shown = {}  # events by id
        self.codes = set()  # that reached the display
        self.tally = Counter()
        patients = [hearts.heart(10, murmur=index == 1, seed=index) for index in range(3)]
        parts = [part for heart in patients for part in (heart, hearts.room(3))]
        self.sound = hearts.write(folder / "queue.wav", *parts)

    def cut(self, *, power, guided):
        """One life of the daemon, and then a check of everything that it has ever shown."""
        card = self.folder / "card"
        with cards.ext4(self.image, card):
            cut_short = self._live(card / "log", guided)
            if power:
                subprocess.run(
                    ["cp", "--sparse=always", self.image, f"{self.image}.cut"], check=True
                )
            else:
                self._check(card / "log")
        if power:
            Path(f"{self.image}.cut").replace(self.image)
            # On a copy, so that the daemon is the first to meet what the cut has left.
            with cards.ext4(shutil.copy(self.image, self.folder / "check.img"), card):
                self._check(card / "log")
            (self.folder / "check.img").unlink()
        self.tally["power cuts" if power else "kills"] += cut_short
        return cut_short

    def _live(self, log, guided):
        config = self.folder / "stetho.toml"
        config.write_text(f'mode = "{"guided" if guided else "hands_free"}"\nsites = ["AV", "MV"]')
        prefix, call = [], self.rng.choice([*CALLS, None, None])
        if call:
            inject = f"inject={call}:signal=KILL:when={self.rng.randint(1, CALLS[call])}"
            prefix = [need_program("strace", "strace"), "-Dfo/dev/null", "-e", inject]
        with ExitStack() as stack:
            peer = stack.enter_context(Peer()) if guided else None
            options = ["--input", self.sound, "--log-dir", log, "--config", config]
            options += ["--display", peer.port if peer else "none"]
            daemon = stack.enter_context(Daemon(*options, prefix=prefix))
            answers = peer and _await_screen(daemon, peer, "new_patient", "ask_same_patient")
            resumes = answers and peer.screens[-1].message == "ask_same_patient"
            if answers and not resumes:
                peer.press("A")
            if resumes:  # an exam from the last life awaits an answer
                daemon.process.kill()
            elif not call:
                daemon.wait_for(self.rng.choice(["ready", "started", "result"]))
                time.sleep(self.rng.uniform(0, 3 if guided else 0.2))
                daemon.process.kill()
            elif peer and _await_screen(daemon, peer, "refer", "no_finding", "incomplete"):
                daemon.process.kill()  # it would wait for the next patient
            status = daemon.finish()
        assert status in (0, -signal.SIGKILL), daemon.stderr
        assert not daemon.seen("warning"), daemon.events
        for event in daemon.seen("result") + daemon.seen("exam"):
            assert event["saved"]
            assert event["id"] not in self.shown, "an id was given out twice"
            self.shown[event["id"]] = event
        if peer:
            self.codes.update(CODE.findall(peer.raw.decode()))
        return status != 0

    def _check(self, log):
        if not self.shown and not (log / "log.db").exists():
            return
        with open_records(log) as source:
            recordings = {recording.id: recording for recording in source.recordings()}
            exams = {exam.id: exam for exam in source.exams()}
            assert not source.warnings
            assert not (log / "damaged").exists()
            for name, event in self.shown.items():
                if event["event"] == "exam":
                    stored = exams[name]
                    assert (stored.status, stored.verdict) == (event["status"], event["verdict"])
                    continue
                stored = recordings[name]
                assert (stored.result.to_dict() | {"file": event["file"]}).items() <= event.items()
                assert stored.result.verdict == "retry" or event["audio_saved"]
                assert not event["audio_saved"] or source.read_audio(stored).whole
        assert self.codes <= {record.code for record in (*exams.values(), *recordings.values())}
        assert all(r.id in exams[r.exam].recordings for r in recordings.values() if r.exam)
        for exam in exams.values():  # an interrupted one has a verdict only if it is a referral
            refers = any(recordings[name].result.verdict == "refer" for name in exam.recordings)
            assert (exam.verdict == "refer") == refers, exam
            assert (exam.verdict is None) == (exam.status == "interrupted" and not refers), exam
        self.tally["results shown and kept"] = len(self.shown)
        self.tally["interrupted exams"] = sum(e.status == "interrupted" for e in exams.values())


def _await_screen(daemon, peer, *messages):
    """False if the daemon dies first."""
    deadline = time.monotonic() + 300
    while not any(screen.message in messages for screen in peer.screens):
        if daemon.process.poll() is not None:
            return False
        assert time.monotonic() < deadline, peer.screens
        time.sleep(0.05)
    return True


def main(cuts=200, seed=0):
    with tempfile.TemporaryDirectory() as folder:
        trial, done = Trial(Path(folder), seed), 0
        while done < cuts:  # a run that ends before its cut is checked too, but not counted
            done += trial.cut(power=trial.rng.random() < 0.75, guided=trial.rng.random() < 0.15)
            print(f"\r{done} of {cuts}", end="", file=sys.stderr, flush=True)
    print("\n" + ", ".join(f"{count} {what}" for what, count in sorted(trial.tally.items())))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
