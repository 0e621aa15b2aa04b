"""Downloads each corpus into the layout that its loader reads."""

import hashlib
import io
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from urllib.parse import quote

import numpy as np
import soundfile
from tqdm import tqdm

from stetho.audio.files.samples import read_samples
from stetho.dsp.formats import SAMPLE_RATE
from stetho.errors import StethoError
from stetho_tools.datasets.checksums import (
    WORK_FOLDER,
    mismatches,
    read_checksums,
    stays_inside,
    write_checksums,
)
from stetho_tools.datasets.transfer import NotOnServerError, fetch, put_in_place, sha256_of

PHYSIONET = "https://physionet.org/files"
ESC10 = "https://github.com/karoldvl/ESC-10/archive/master.zip"

_CIRCOR_FILES = r"training_data\.csv|LICENSE\.txt|training_data/[^/]+\.(wav|tsv)"
_2016_FILES = r"training-[a-f]/([^/]+\.wav|REFERENCE\.csv)|annotations/.+\.(csv|mat)"
# Used where the server lists no checksum for an archive.
_2016_ARCHIVES = {
    "training.zip": "e750fbfd0ca60288f44eb45e4065b356defb821f249baa28b8cb02b576ae6dcb",
    "annotations.zip": "142e265049e33136f9d9da6886a88f0a2401be674988aa6a6cfaef7ff55a1f0b",
}
_CONNECTIONS = 4

Unpack = Callable[[str, Callable[[], bytes]], tuple[str, bytes] | None]


def download_circor(folder: Path, physionet: str) -> None:
    base = f"{physionet.rstrip('/')}/circor-heart-sound/1.0.3"
    with _downloading(folder) as checksums:
        listed = _server_checksums(base, folder)
        wanted = [name for name in listed if re.fullmatch(_CIRCOR_FILES, name)]
        if "training_data.csv" not in wanted:
            raise StethoError(f"{base}/SHA256SUMS.txt does not list the corpus. Check the address.")
        checksums |= {name: listed[name] for name in wanted if not _has_flac(folder / name)}
        missing = mismatches(folder, checksums)
        pool = ThreadPoolExecutor(_CONNECTIONS)
        try:
            done = pool.map(lambda n: fetch(f"{base}/{quote(n)}", folder / n, listed[n]), missing)
            for _ in tqdm(done, "circor", len(missing), unit="file", disable=None):
                pass
        finally:
            pool.shutdown(cancel_futures=True)


def download_physionet2016(folder: Path, physionet: str) -> None:
    base = f"{physionet.rstrip('/')}/challenge-2016/1.0.0"

    def unpack(member: str, read: Callable[[], bytes]) -> tuple[str, bytes] | None:
        match = re.search(f"(?:^|/)({_2016_FILES})$", member)
        return (match[1], read()) if match and not _has_flac(folder / match[1]) else None

    with _downloading(folder) as checksums:
        try:
            listed = _2016_ARCHIVES | _server_checksums(base, folder)
        except NotOnServerError:
            listed = _2016_ARCHIVES
        for name in _2016_ARCHIVES:
            checksums |= _from_archive(f"{base}/{name}", listed[name], folder, name, unpack)


def download_noise(folder: Path, url: str) -> None:
    """GitHub makes the archive on demand, so only its members' own CRCs can be checked."""

    def unpack(member: str, read: Callable[[], bytes]) -> tuple[str, bytes] | None:
        if clip := re.search(r"(?:^|/)\d+ - ([^/]+)/([^/]+)\.ogg$", member):
            return f"{clip[1].lower().replace(' ', '-')}/{clip[2]}.flac", _noise_clip(read())
        if credit := re.fullmatch(r"[^/]+/README\.(txt|md)", member):
            return f"README-ESC-10.{credit[1]}", read()
        return None

    with _downloading(folder) as checksums:
        checksums |= _from_archive(url, None, folder, "ESC-10.zip", unpack)


@contextmanager
def _downloading(folder: Path) -> Iterator[dict[str, str]]:
    checksums: dict[str, str] = {}
    (folder / WORK_FOLDER).mkdir(parents=True, exist_ok=True)
    yield checksums
    write_checksums(folder, checksums)
    shutil.rmtree(folder / WORK_FOLDER)


def _server_checksums(base: str, folder: Path) -> dict[str, str]:
    # Nothing vouches for the list itself, so a part of an earlier one is never resumed.
    with tempfile.TemporaryDirectory(dir=folder / WORK_FOLDER) as scratch:
        fetch(f"{base}/SHA256SUMS.txt", path := Path(scratch, "list"), None)
        return read_checksums(path)


def _has_flac(path: Path) -> bool:
    """The loaders read either form, and would count a recording twice if it had both."""
    return path.suffix == ".wav" and path.with_suffix(".flac").exists()


def _from_archive(
    url: str, sha256: str | None, folder: Path, name: str, unpack: Unpack
) -> dict[str, str]:
    path = folder / WORK_FOLDER / name
    if not path.exists() or sha256 not in (None, sha256_of(path)):
        with tqdm(desc=name, unit="B", unit_scale=True, disable=None) as bar:
            fetch(url, path, sha256, bar.update)
    checksums = {}
    try:
        with zipfile.ZipFile(path) as archive:
            members = [n for n in archive.namelist() if stays_inside(n) and "/._" not in f"/{n}"]
            for member in tqdm(members, f"unpacking {name}", unit="file", disable=None):
                file = unpack(member, partial(archive.read, member))
                if file and stays_inside(file[0]):
                    checksums[file[0]] = _save(folder, *file)
    except (zipfile.BadZipFile, zlib.error, EOFError):
        path.unlink()
        raise StethoError(f"{url} is damaged or not a zip file. Run the command again.") from None
    return checksums


def _save(folder: Path, name: str, content: bytes) -> str:
    digest = hashlib.sha256(content).hexdigest()
    if sha256_of(folder / name) != digest:
        part = folder / WORK_FOLDER / "member"
        part.write_bytes(content)
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        put_in_place(part, folder / name)
    return digest


def _noise_clip(ogg: bytes) -> bytes:
    """At 2 kHz and peak-normalised, so that training need not resample it."""
    with tempfile.TemporaryDirectory() as scratch:
        (path := Path(scratch, "clip.ogg")).write_bytes(ogg)
        samples = read_samples(path)
    flac = io.BytesIO()
    level = 0.9 / np.abs(samples).max(initial=1)
    soundfile.write(flac, samples * level, SAMPLE_RATE, "PCM_16", format="FLAC")
    return flac.getvalue()
