"""Makes the development data, which the tests on real recordings read, from the downloads.

It holds every corpus as 2 kHz FLAC, from which stetho reads the same samples as from the
downloads; a folds.csv for each corpus with subjects; and a few recordings as they were published.
"""

import csv
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path

import soundfile
from tqdm import tqdm

from stetho.audio.files.samples import read_samples
from stetho.dsp.formats import SAMPLE_RATE
from stetho.errors import StethoError
from stetho.store.sound import to_flac
from stetho_tools.datasets.bmd_hs import load_bmd_hs
from stetho_tools.datasets.breath import load_breath
from stetho_tools.datasets.checksums import LOCAL_LIST, WORK_FOLDER
from stetho_tools.datasets.circor import load_circor
from stetho_tools.datasets.inventory import CORPORA
from stetho_tools.datasets.physionet2016 import SOURCES, load_physionet2016
from stetho_tools.datasets.tables import read_table

MARKER = "DERIVED.txt"
_MARKER_TEXT = """\
Made from the public corpora by `stetho-tools datasets --derive`, which replaces what is here.
Its subjects and folds differ from those behind the model card's figures.
The corpora's licences apply to it: see the model card. Never commit it.
"""
# Tests name these, to read real files in their published formats.
CIRCOR_EXAMPLES = ("29378", "40840", "43852")
EXAMPLES_2016 = (
    *("a0001", "a0007", "b0001", "b0008", "c0001", "c0003"),
    *("d0002", "d0006", "e00002", "e00020", "f0001", "f0003"),
)
_CHECK_ONLY = ("textbook", "teaching", "home-made")  # never downloaded; carried where present
_PUBLISHED = "as-published"
_LEFT_OUT = (".old", ".part", ".qrs", ".atr", ".hea", ".dat")


def check_target(downloads: Path, target: Path) -> None:
    """Deriving replaces whole folders, so it only writes where it has written before."""
    source, destination = downloads.resolve(), target.resolve()
    if source.is_relative_to(destination) or destination.is_relative_to(source):
        raise StethoError(f"{target} and {downloads} overlap. Name a separate folder to derive to.")
    if target.exists() and not (target / MARKER).exists() and any(target.iterdir()):
        raise StethoError(f"{target} holds other files. Name a new or empty folder to derive to.")


def derive_development_data(downloads: Path, target: Path) -> None:
    check_target(downloads, target)
    examples = _example_files(downloads)
    work = target / WORK_FOLDER
    target.mkdir(parents=True, exist_ok=True)
    (target / MARKER).write_text(_MARKER_TEXT, encoding="utf-8")
    _remove(work)
    for corpus in (*CORPORA, *_CHECK_ONLY):
        _convert_folder(downloads / corpus, work / corpus)
    _write_folds(work)
    _copy_examples(downloads, examples, work / _PUBLISHED)
    # Tests take circor as the sign that all is there, so it goes first and comes back last.
    _remove(target / "circor")
    for folder in sorted(work.iterdir(), key=lambda folder: folder.name == "circor"):
        _remove(target / folder.name)
        folder.rename(target / folder.name)
    work.rmdir()


def _convert_folder(source: Path, target: Path) -> None:
    paths = [
        path
        for path in _files_under(source)
        if path.suffix not in _LEFT_OUT and path.name != LOCAL_LIST
    ]
    for path in tqdm(paths, f"deriving {source.name}", unit="file", disable=None):
        copy = target / path.relative_to(source)
        copy.parent.mkdir(parents=True, exist_ok=True)
        if path.suffix.lower() not in (".wav", ".flac", ".ogg") or _is_2_khz_flac(path):
            shutil.copyfile(path, copy)
        else:
            copy.with_suffix(".flac").write_bytes(to_flac(read_samples(path)))


def _files_under(folder: Path) -> list[Path]:
    """Follows links to folders, as the loaders do, and leaves out hidden files."""
    paths = (path for path in sorted(folder.glob("*")) if not path.name.startswith("."))
    return [file for path in paths for file in (_files_under(path) if path.is_dir() else [path])]


def _is_2_khz_flac(path: Path) -> bool:
    try:
        return path.suffix == ".flac" and soundfile.info(path).samplerate == SAMPLE_RATE
    except soundfile.LibsndfileError:
        return False  # reading it gives the better message


def _write_folds(folder: Path) -> None:
    """The folds that the loaders give the downloads, so that both folders train alike."""
    circor = {(r.patient, r.group, r.fold) for r in load_circor(folder / "circor")}
    adults = {(r.name, r.group, r.fold) for r in load_physionet2016(folder / "physionet2016")}
    valves = {(r.group, r.fold) for r in load_bmd_hs(folder / "bmd-hs")}
    breaths = [
        (clip.path.stem, clip.path.stem.split("_")[0], "", clip.fold)  # no label is kept
        for clip in load_breath(folder / "breath")
    ]
    _write_table(folder / "circor/folds.csv", [("patient", "group", "fold"), *sorted(circor)])
    _write_table(folder / "physionet2016/folds.csv", [("record", "group", "fold"), *sorted(adults)])
    _write_table(folder / "bmd-hs/folds.csv", [("patient", "fold"), *sorted(valves)])
    _write_table(folder / "breath/folds.csv", [("file", "child", "label", "fold"), *breaths])


def _example_files(downloads: Path) -> list[Path]:
    patterns = [f"circor/training_data/{patient}_*.wav" for patient in CIRCOR_EXAMPLES]
    patterns += [f"physionet2016/training-{name[0]}/{name}.wav" for name in EXAMPLES_2016]
    files = []
    for pattern in patterns:
        if not (sounds := sorted(downloads.glob(pattern))):
            raise StethoError(
                f"{downloads / pattern} is missing, and the tests need it as it was published. "
                "Derive from a folder that `stetho-tools datasets` has downloaded."
            )
        files += sounds + [tsv for path in sounds if (tsv := path.with_suffix(".tsv")).exists()]
    return files


def _copy_examples(downloads: Path, files: list[Path], target: Path) -> None:
    for path in files:
        copy = target / path.relative_to(downloads)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, copy)
    header, *rows = read_table(downloads / (table := "circor/training_data.csv"))
    _write_table(target / table, [header, *(row for row in rows if row[0] in CIRCOR_EXAMPLES)])
    for source in SOURCES:
        rows = read_table(downloads / (table := f"physionet2016/training-{source}/REFERENCE.csv"))
        _write_table(target / table, (row for row in rows if row[0] in EXAMPLES_2016))


def _write_table(path: Path, rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="latin-1", newline="") as file:  # as `read_table` reads
        csv.writer(file, lineterminator="\n").writerows(rows)


def _remove(folder: Path) -> None:
    if folder.exists():
        shutil.rmtree(folder)
