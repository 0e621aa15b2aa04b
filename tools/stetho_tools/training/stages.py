"""The slow steps of training. Each runs in a worker, and is cached under what it depends on."""

import ast
import hashlib
import importlib.util
import shutil
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from stetho.dsp import frontend
from stetho_models.bundle import Bundle
from stetho_tools.datasets.corpora import Corpora
from stetho_tools.datasets.recording import FOLDS
from stetho_tools.folders import cache_folder
from stetho_tools.training.architecture import LOOKAHEAD, Weights
from stetho_tools.training.assemble import assemble, beat_weights
from stetho_tools.training.fit_beats import STEPS, fit_beat_network
from stetho_tools.training.pool import Shard, write_shard
from stetho_tools.training.run import Recipe

_POOL_CODE = (
    *("pool", "clips", "scene", "targets", "beat_table"),
    *("augment", "processing", "interference", "rooms", "signs", "lesions", "pacing"),
)
_CALIBRATION_CLIPS = 100


def cache_key(modules: Sequence[str], *values: object) -> str:
    """Changes with the data and the code, but not with its comments or layout."""
    digest = hashlib.sha256(repr(values).encode())
    for module in modules:
        spec = importlib.util.find_spec(module)
        assert spec and spec.origin
        tree = ast.parse(Path(spec.origin).read_bytes())
        for node in ast.walk(tree):
            if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
                node.value.value = None  # a docstring
        digest.update(ast.dump(tree).encode())
    return digest.hexdigest()[:16]


def _ours(*names: str) -> list[str]:
    return [f"{__package__}.{name}" for name in names]


def make_shard(corpora: Corpora, fold: int, recipe: Recipe) -> Path:
    extractors = [
        f"stetho.dsp.{p.stem}" for p in sorted(Path(frontend.__file__).parent.glob("*.py"))
    ]
    code = [*_ours(*_POOL_CODE), "stetho.simulate", "stetho_tools.datasets.speech", *extractors]
    folder = cache_folder("pool") / cache_key(code, corpora, fold, recipe.seed, recipe.clips)
    if not folder.exists():
        partial = folder.with_suffix(".partial")
        shutil.rmtree(partial, ignore_errors=True)
        count = recipe.clips // FOLDS
        write_shard(partial, corpora, count, (recipe.seed, fold))
        partial.rename(folder)
    return folder


def make_frame_network(shards: Sequence[Path], sources: Sequence[str], recipe: Recipe) -> Path:
    code = _ours("architecture", "frame_network", "fit_frames")
    key = cache_key(code, [shard.name for shard in shards], sources, recipe.seed, recipe.steps)
    path = cache_folder("frame-networks") / f"{key}.npz"
    if not path.exists():
        from stetho_tools.training.fit_frames import fit_frame_network

        loaded = [Shard.load(shard) for shard in shards]
        weights = fit_frame_network(loaded, sources, recipe.steps, recipe.seed)
        np.savez(path.with_suffix(".partial.npz"), *weights)
        path.with_suffix(".partial.npz").rename(path)
    return path


def read_weights(path: Path) -> Weights:
    with np.load(path) as archive:
        return [archive[name] for name in archive.files]


def make_frame_graph(
    weights: Path, shards: Sequence[Path], sources: Sequence[str], recipe: Recipe
) -> bytes:
    """Quantised on its own training data."""
    from stetho_tools.training import quantise

    first = Shard.load(shards[0])
    rows = np.flatnonzero(np.isin(first.sources, sources))
    chosen = np.random.default_rng(recipe.seed).choice(rows, _CALIBRATION_CLIPS)
    return quantise.frame_graph(read_weights(weights), first.inputs[chosen])


def make_bundle(
    frame_graph: bytes, shards: Sequence[Path], sources: Sequence[str], recipe: Recipe
) -> Bundle:
    """Uncalibrated, and with a beat classifier that has learnt from `sources`."""
    table = np.concatenate([Shard.load(shard).beats for shard in shards])
    table = table[np.isin(table["source"], sources)]
    beats = fit_beat_network(table, recipe.seed, steps=min(recipe.steps, STEPS))
    notes = {"seed": recipe.seed, "clips": recipe.clips, "steps": recipe.steps}
    return assemble(frame_graph, LOOKAHEAD, beats, notes | {"with_bmd_hs": recipe.with_bmd_hs})


def make_beat_graph(bundle: Bundle, shards: Sequence[Path]) -> bytes:
    from stetho_tools.training import quantise

    return quantise.beat_graph(beat_weights(bundle), Shard.load(shards[0]).beats["features"])
