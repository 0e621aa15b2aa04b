"""Weighted higher-order discriminant analysis (Phan and Cichocki, 2010)."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy import linalg

from stetho_tools.methods.arrays import TINY, Array
from stetho_tools.methods.learners.selection import class_deviations


def project(samples: Sequence[Array], factors: Sequence[Array], skip: int | None = None) -> Array:
    """Each three-way sample times the factor of every mode but `skip`.

    A sample repeats along its last mode until it is as long as that mode's factor. Folding the
    factor instead gives the same, and spares building a gigabyte of repeats.
    """
    first, second, third = (factor.astype(samples[0].dtype) for factor in factors)

    @cache
    def repeats(length: int) -> Array:
        return np.arange(len(third)) % length

    @cache
    def folded(length: int) -> Array:
        return np.asarray(np.eye(length, dtype=third.dtype)[repeats(length)].T @ third)

    def one(sample: Array) -> Array:
        length = sample.shape[2]
        if skip != 2:
            sample = (sample.reshape(-1, length) @ folded(length)).reshape(*sample.shape[:2], -1)
        if skip != 0:
            sample = (first.T @ sample.reshape(len(sample), -1)).reshape(-1, *sample.shape[1:])
        if skip != 1:
            sample = second.T @ sample
        return sample.take(repeats(length), axis=2) if skip == 2 else sample

    return np.array([one(sample) for sample in samples])


def discriminant_factors(
    samples: Sequence[Array],
    y: Array,
    weights: Array,
    core: Sequence[int],
    sweeps: int,
    ridge: float,
) -> tuple[Array, ...]:
    """An orthonormal factor for each mode, chosen in turn to raise the core's Fisher score.

    `ridge` is a share of the mean scatter within the classes.
    """
    shape = np.max([sample.shape for sample in samples], axis=0)
    # Starting from the leading cosines makes the first sweep as cheap as the others.
    factors = [
        np.linalg.qr(np.cos(np.pi * np.outer(np.arange(size) + 0.5, np.arange(rank)) / size))[0]
        for size, rank in zip(shape, core, strict=True)
    ]
    for _ in range(sweeps):
        for mode, factor in enumerate(factors):
            inside, apart = (
                _scatter(d, mode)
                for d in class_deviations(project(samples, factors, mode), y, weights)
            )
            factors[mode] = _axes(inside, inside + apart, factor.shape[1], ridge)
    return tuple(factors)


def _axes(inside: Array, total: Array, count: int, ridge: float) -> Array:
    """The subspace with most total scatter for its scatter within classes, on principal axes.

    Total scatter ranks directions as the scatter between classes does. But two classes differ in
    only a few; with a ridge, the spare places go to directions that vary most, and not to noise.
    """
    steadied = inside + (ridge * np.diag(inside).mean() + TINY) * np.eye(len(inside))
    basis = np.linalg.qr(linalg.eigh(total, steadied)[1][:, ::-1][:, :count])[0]
    return np.asarray(basis @ linalg.eigh(basis.T @ total @ basis)[1][:, ::-1])


def _scatter(deviations: Array, mode: int) -> Array:
    fibres = np.moveaxis(deviations, mode + 1, -1).reshape(-1, deviations.shape[mode + 1])
    wide = fibres.astype(float)
    return np.asarray(wide.T @ wide)
