"""Puts downloaded files in a corpus's folder, and records their checksums when all are there."""

import hashlib
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

from tqdm import tqdm

from stetho.errors import StethoError
from stetho_tools.datasets.checksums import (
    WORK_FOLDER,
    mismatches,
    read_checksums,
    stays_inside,
    write_checksums,
)
from stetho_tools.datasets.transfer import fetch, put_in_place, sha256_of

_CONNECTIONS = 4


class Download:
    """One corpus's folder while it is being filled."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.checksums: dict[str, str] = {}

    def server_checksums(self, base: str) -> dict[str, str]:
        # Nothing vouches for the list itself, so a part of an earlier one is never resumed.
        with tempfile.TemporaryDirectory(dir=self.folder / WORK_FOLDER) as scratch:
            fetch(f"{base}/SHA256SUMS.txt", path := Path(scratch, "list"), None)
            return read_checksums(path)

    def fetch_files(self, base: str, checksums: dict[str, str]) -> None:
        """Fetch those of the named files that are missing or changed."""
        wanted = {name: digest for name, digest in checksums.items() if not self._has_twin(name)}
        self.checksums |= wanted
        missing = mismatches(self.folder, wanted)
        pool = ThreadPoolExecutor(_CONNECTIONS)
        try:
            done = pool.map(
                lambda name: fetch(f"{base}/{quote(name)}", self.folder / name, wanted[name]),
                missing,
            )
            for _ in tqdm(done, self.folder.name, len(missing), unit="file", disable=None):
                pass
        finally:
            pool.shutdown(cancel_futures=True)

    @contextmanager
    def archive(self, url: str, name: str, sha256: str | None = None) -> Iterator[zipfile.ZipFile]:
        """Fetch and open a zip file. One that proves wrong is not kept for the next run."""
        path = self.folder / WORK_FOLDER / name
        if not path.exists() or sha256 not in (None, sha256_of(path)):
            with tqdm(desc=name, unit="B", unit_scale=True, disable=None) as bar:
                fetch(url, path, sha256, bar.update)
        try:
            with zipfile.ZipFile(path) as archive:
                yield archive
        except (zipfile.BadZipFile, zlib.error, EOFError):
            path.unlink()
            raise StethoError(
                f"{url} is damaged or not a zip file. Run the command again."
            ) from None
        except StethoError as error:
            path.unlink()
            raise StethoError(f"{url}: {error}") from None

    def save(self, name: str, content: bytes) -> None:
        if not stays_inside(name) or self._has_twin(name):
            return
        self.checksums[name] = hashlib.sha256(content).hexdigest()
        if sha256_of(self.folder / name) != self.checksums[name]:
            part = self.folder / WORK_FOLDER / "member"
            part.write_bytes(content)
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            put_in_place(part, self.folder / name)

    def _has_twin(self, name: str) -> bool:
        """The loaders read either form, and would count a recording twice if it had both."""
        path = self.folder / name
        other = {".wav": ".flac", ".flac": ".wav"}.get(path.suffix)
        return other is not None and path.with_suffix(other).exists()


@contextmanager
def downloading(folder: Path) -> Iterator[Download]:
    """The folder is marked as unfinished until the block ends without an error."""
    (folder / WORK_FOLDER).mkdir(parents=True, exist_ok=True)
    yield (download := Download(folder))
    write_checksums(folder, download.checksums)
    shutil.rmtree(folder / WORK_FOLDER)


def members(archive: zipfile.ZipFile) -> list[str]:
    """The archive's files, without folders, macOS's side files and paths that lead outside."""
    return [name for name in archive.namelist() if stays_inside(name) and "/._" not in f"/{name}"]


def with_progress(names: Iterable[str]) -> Iterator[str]:
    yield from tqdm(names, "unpacking", unit="file", disable=None)
