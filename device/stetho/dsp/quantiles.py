"""numpy's own quantiles are slow on a few values, and import `numpy.ma`, which takes 1.5 MB."""

import numpy as np

from stetho.dsp.formats import Floats


def quantiles(values: Floats, *shares: float) -> list[float]:
    """Exactly what `np.quantile` gives."""
    ordered, found = np.sort(values), []
    for share in shares:
        index, fraction = divmod((len(ordered) - 1) * share, 1)
        low, high = ordered.item(int(index)), ordered.item(int(index) + (fraction > 0))
        step = high - low
        found.append(low + step * fraction if fraction < 0.5 else high - step * (1 - fraction))
    return found
