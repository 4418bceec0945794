"""A random stream for each environment of a batch.

Each is the one that Gymnasium gives a single environment: NumPy's PCG64, seeded through its SeedSequence. NumPy
can only seed and draw from them one by one, which for thousands costs as much as a hundred steps of the batch. So
the same arithmetic is done here on arrays. NumPy promises that it never changes, and a test compares the two.
"""

import secrets
from collections.abc import Callable, Sequence

import numpy as np
from gymnasium.utils import seeding
from numpy.typing import NDArray

from twin.core.arrays import Array

Words = NDArray[np.uint64]
Rows = NDArray[np.intp]

_MANY = 64  # for fewer, NumPy's own generators are quicker
_LOW_32 = np.uint64(0xFFFFFFFF)
_MULTIPLIER_HIGH, _MULTIPLIER_LOW = np.uint64(0x2360ED051FC65DA4), np.uint64(0x4385DF649FCCF645)


class Streams:
    """Attributes:
    seeds: By row; None for one that has none yet.
    generators: The rows that have a generator of NumPy's. The others' states are in one array.
    """

    def __init__(self, count: int) -> None:
        self.seeds: list[int | None] = [None] * count
        self.generators: dict[int, np.random.Generator] = {}
        self._is_seeded, self._has_generator = np.zeros((2, count), dtype=bool)
        self._words = np.zeros((4, count), dtype=np.uint64)  # the halves of the state, and of the increment

    def seed(self, rows: Sequence[int], seeds: Sequence[int]) -> None:
        if len(rows) < _MANY or not 0 <= min(seeds) <= max(seeds) < 2**64:
            for row, seed in zip(rows, seeds, strict=True):
                self.adopt(row, *seeding.np_random(seed))
            return
        self._words[:, rows] = _seeded(np.array(seeds, dtype=np.uint64))
        self._is_seeded[rows], self._has_generator[rows] = True, False
        for row, seed in zip(rows, seeds, strict=True):
            self.seeds[row] = seed

    def adopt(self, row: int, generator: np.random.Generator, seed: int | None) -> None:
        """From now on, this row draws from that generator."""
        self.generators[row], self.seeds[row] = generator, seed
        self._is_seeded[row] = self._has_generator[row] = True

    def generator(self, row: int) -> np.random.Generator:
        """A row's stream as NumPy's generator, at the place that it has reached."""
        self._seed_the_rest(np.array([row]))
        if not self._has_generator[row]:
            high, low, increment_high, increment_low = self._words[:, row].tolist()
            bits = np.random.PCG64(0)
            state = {"state": high << 64 | low, "inc": increment_high << 64 | increment_low}
            bits.state = bits.state | {"state": state}  # type: ignore[assignment]
            self.adopt(row, np.random.Generator(bits), self.seeds[row])
        return self.generators[row]

    def uniform(self, rows: Rows, count: int) -> Array:
        """The next `count` numbers of each of these rows, as `Generator.random` gives them."""
        self._seed_the_rest(rows)
        draws, is_own = np.empty((len(rows), count)), self._has_generator[rows]
        if not is_own.all():
            words = self._words[:, rows]
            for column in range(count):
                _advance(words)
                folded, turn = words[0] ^ words[1], words[0] >> 58
                draws[:, column] = ((folded >> turn | folded << (-turn & 63)) >> 11) * 2.0**-53
            self._words[:, rows] = words
        for place in np.flatnonzero(is_own).tolist():
            draws[place] = self.generators[int(rows[place])].random(count)
        return draws

    def _seed_the_rest(self, rows: Rows) -> None:
        if len(fresh := rows[~self._is_seeded[rows]]):
            self.seed(fresh.tolist(), np.frombuffer(secrets.token_bytes(8 * len(fresh)), np.uint64).tolist())


def _seeded(seeds: Words) -> Words:
    """The words of `PCG64(seed)` for each seed."""
    hashed = _hash(0x43B0D7E5, 0x931E8875)
    pool = [hashed(part.astype(np.uint32)) for part in (seeds & _LOW_32, seeds >> 32, 0 * seeds, 0 * seeds)]
    for source in range(4):
        for target in (other for other in range(4) if other != source):
            mixed = np.uint32(0xCA01F9DD) * pool[target] - np.uint32(0x4973F715) * hashed(pool[source])
            pool[target] = mixed ^ mixed >> 16
    halves = np.array(list(map(_hash(0x8B51F9DD, 0x58F38DED), pool + pool)), dtype=np.uint64)
    high, low, sequence_high, sequence_low = halves[::2] | halves[1::2] << 32
    increment = [sequence_high << 1 | sequence_low >> 63, sequence_low << 1 | 1]
    words = np.array([*_sum(high, low, *increment), *increment])
    _advance(words)
    return words


def _hash(key: int, factor: int) -> Callable[[NDArray[np.uint32]], NDArray[np.uint32]]:
    """SeedSequence's hash, whose key moves on with each use."""

    def hashed(values: NDArray[np.uint32]) -> NDArray[np.uint32]:
        nonlocal key
        before, key = key, key * factor & 0xFFFFFFFF
        values = (values ^ np.uint32(before)) * np.uint32(key)
        return values ^ values >> np.uint32(16)

    return hashed


def _advance(words: Words) -> None:
    """state = state × multiplier + increment, modulo 2¹²⁸."""
    high, low = words[:2]
    a, b, c, d = low >> 32, low & _LOW_32, _MULTIPLIER_LOW >> 32, _MULTIPLIER_LOW & _LOW_32
    middle = a * d + (b * d >> 32)
    carry = a * c + (middle >> 32) + (b * c + (middle & _LOW_32) >> 32)
    words[:2] = _sum(carry + high * _MULTIPLIER_LOW + low * _MULTIPLIER_HIGH, low * _MULTIPLIER_LOW, *words[2:])


def _sum(high: Words, low: Words, other_high: Words, other_low: Words) -> tuple[Words, Words]:
    total = low + other_low
    return high + other_high + (total < low), total
