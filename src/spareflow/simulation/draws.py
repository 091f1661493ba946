"""Random numbers for compiled loops, from streams that are cheap to start and belong to a part or a group.

A stream is an array of one uint64, advanced by SplitMix64 (Steele, Lea and Flood, 2014).
"""

import math

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spareflow.core.compiling import compiled, inner_loop

Stream = NDArray[np.uint64]


def stream_keys(names: pd.Series, seed: int) -> NDArray[np.uint64]:
    """A key for each name that is the same in every process, shard and row order."""
    hashes = pd.util.hash_array(names.astype(str).to_numpy(object), categorize=False)
    return np.asarray(hashes ^ np.random.SeedSequence(seed).generate_state(1, np.uint64), dtype=np.uint64)


@inner_loop()
def _next_bits(stream: Stream) -> np.uint64:
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits: np.uint64 = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@compiled()
def restart(stream: Stream, key: np.uint64, count: int) -> None:
    """Move to the start of the `count`-th stream of `key`."""
    stream[0] = key + np.uint64(count)
    stream[0] = _next_bits(stream)


@inner_loop()
def uniform(stream: Stream) -> float:
    """Strictly between 0 and 1."""
    return (float(np.int64(_next_bits(stream) >> np.uint64(12))) + 0.5) * 2.0**-52


@inner_loop()
def normal(stream: Stream) -> float:
    while True:
        x: float = 2 * uniform(stream) - 1
        y: float = 2 * uniform(stream) - 1
        radius = x * x + y * y
        if radius < 1:
            return x * math.sqrt(-2 * math.log(radius) / radius)


@compiled()
def gamma(stream: Stream, mean: float, sd: float) -> float:
    """By the method of Marsaglia and Tsang (2000); `mean` itself where it or `sd` is 0."""
    if mean <= 0 or sd <= 1e-6 * mean:
        return mean
    shape = (mean / sd) ** 2
    scale = mean / shape
    if shape < 1:
        scale *= uniform(stream) ** (1 / shape)
        shape += 1
    centre = shape - 1 / 3
    while True:
        z: float = normal(stream)
        cube = (1 + z / math.sqrt(9 * centre)) ** 3
        if cube > 0:
            u = uniform(stream)
            if u < 1 - 0.0331 * z**4 or math.log(u) < z * z / 2 + centre * (1 - cube + math.log(cube)):
                return centre * cube * scale
