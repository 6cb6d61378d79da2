"""Named random streams, so that each use of a seed is independent of every other."""

import zlib

import numpy as np

from morphchain.common.arguments import Seed, check_argument


def random_stream(seed: int, name: str, *indices: int) -> np.random.Generator:
    """A generator that is independent of every one with another `seed`, `name` or `indices`.

    Args:
        seed: The user's seed, at least 0.
        name: What the numbers are for, such as "trials". Each use needs a name of its own.
        indices: Counters within that use, such as a generation's number. Each is from 0 to 2³² − 1.
    """
    seed = check_argument("seed", seed, Seed)
    # A spawn key is kept apart from the seed. In a plain list, [seed + 2³², 0] would equal [seed, 1].
    return np.random.default_rng(
        np.random.SeedSequence(seed, spawn_key=(zlib.crc32(name.encode()), *indices))
    )
