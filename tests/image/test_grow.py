"""Growing the data partition, on a loop device.

Growing a mounted ext4 takes a right that containers lack, so only whole_card.py does that step.
"""

import os
import subprocess
from pathlib import Path

import pytest

from needs import need, need_program

GROW = Path(__file__).parents[2] / "device/image/root/usr/lib/stetho/grow"


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("table_was_written", [False, True])
def test_the_file_system_is_offered_the_whole_card_wherever_the_power_failed(
    tmp_path, table_was_written
):
    need(os.geteuid() == 0, "needs root, for a loop device")
    image, data = tmp_path / "card.img", tmp_path / "data"
    run("truncate", "--size=400M", image)
    last = "12M,+" if table_was_written else "12M,32M"
    run(need_program("sfdisk", "fdisk"), image, input=f"4M,4M\n8M,4M\n{last}\n")
    run("mke2fs", "-t", "ext4", "-b", "4096", "-E", f"offset={12 << 20}", image, "32M")
    (tmp_path / "resize2fs").write_text('#!/bin/sh\nblockdev --getsize64 "$1"')
    (tmp_path / "resize2fs").chmod(0o755)
    path = {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    card = run("losetup", "--find", "--show", "--partscan", image).strip()
    try:
        run("partx", "--update", card)
        run("mount", "--mkdir", f"{card}p3", data)
        (data / "result").write_text("refer")
        for _ in range(2):
            assert int(run("sh", GROW, data, env=path)) == 388 << 20
        assert (data / "result").read_text() == "refer"
    finally:
        subprocess.run(["umount", data])
        run("losetup", "--detach", card)
