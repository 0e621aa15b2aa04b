"""What the log costs: bytes written for an exam, and time and memory against its size."""

import resource
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from stetho.store.log import OpenExam
from support import cards, hearts
from support.daemon import Daemon
from support.records import SITES, exam_result, fill_log, open_log, result, samples

EXAMS = 40
SECONDS = 12  # at each site


def bytes_for_an_exam(folder, store_audio):
    """Counted at the block device, so that the file system's journal is included."""
    with cards.ext4(cards.new_image(folder / f"{store_audio}.img", 256), folder / "card") as card:
        device = subprocess.check_output(["findmnt", "-no", "SOURCE", card], text=True).strip()

        def written():
            subprocess.run(["sync", "--file-system", card], check=True)
            return 512 * int(Path("/sys/block", Path(device).name, "stat").read_text().split()[6])

        with open_log(card / "log", store_audio=store_audio) as log:
            before = written()
            for _ in range(EXAMS):
                exam, results = OpenExam(SITES), [result(site=site, beats=18) for site in SITES]
                for seed, one in enumerate(results):
                    log.add_recording(one, samples(seed, SECONDS), exam)
                log.finish_exam(exam, "complete", exam_result(results))
            total = written() - before
        kept = [*card.rglob("*.flac"), card / "log/log.db"]
        return total / EXAMS / 1000, sum(p.stat().st_size for p in kept) / EXAMS / 1000


def start_up(folder, logs):
    """Processor time to start, hear a moment of room sound, and stop."""
    sound, times = hearts.write(folder / "room.wav", hearts.room(0.2)), {log: [] for log in logs}
    for log in logs * 9:
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        with Daemon("--input", sound, "--log-dir", log) as daemon:
            assert daemon.finish() == 0
        times[log].append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)
    return [statistics.median(times[log]) for log in logs]


def cost(statement):
    """Processor seconds and peak megabytes of a statement, in a process of its own."""
    report = "print(time.process_time(), open('/proc/self/status').read().split('VmHWM:')[1])"
    imports = "import time; from pathlib import *; from stetho.store import log"
    imports += "; from stetho.export.folder import export"
    script = f"{imports}; from stetho.config import Settings; {statement}; {report}"
    seconds, kilobytes, *_ = subprocess.check_output([sys.executable, "-c", script]).split()
    return f"{float(seconds):.0f} s, {int(kilobytes) / 1000:.0f} MB"


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for store_audio in (True, False):
            written, kept = bytes_for_an_exam(folder, store_audio)
            print(f"exam, {store_audio=}: {written:.0f} kB written, {kept:.0f} kB kept")
        small, large = folder / "small", folder / "large"
        fill_log(small, exams=1, beats=18)
        fill_log(large, exams=25_000, beats=18)
        few, many = start_up(folder, [small, large])
        print(f"start-up: {few:.2f} s with 4 recordings, {many:.2f} s with 100,000")
        print("export of 100,000:", cost(f"export({large!r}, {folder / 'out'!r})"))
        with (large / "log.db").open("r+b") as file:
            file.write(bytes(4096))
        print("rebuild of 100,000:", cost(f"log.Log(Settings(log_dir={large!r})).close()"))


if __name__ == "__main__":
    main()
