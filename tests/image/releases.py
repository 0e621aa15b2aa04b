"""The source of an earlier release, from the project's history."""

import shutil
import subprocess
from pathlib import Path

from needs import need

RELEASE = "765075b"  # the first with a card image, which holds Debian 12


def unpack_release(commit, folder):
    need(shutil.which("git"), "needs git: apt-get install git")
    command = ["git", "-C", Path(__file__).parents[2], "archive", commit]
    archive = subprocess.run(command, capture_output=True)
    need(archive.returncode == 0, f"needs a git checkout whose history holds {commit}")
    folder.mkdir(exist_ok=True)
    subprocess.run(["tar", "--extract"], input=archive.stdout, cwd=folder, check=True)
    return folder
