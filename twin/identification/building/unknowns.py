"""The unknowns of a fit: positive amounts and shares, each with a plausible value and a spread."""

from functools import cached_property

import numpy as np
import torch
from torch.nn.functional import logsigmoid

from twin.core.arrays import Places
from twin.identification.lbfgs import Search

_MATCHED_WITHIN = 0.3  # in the logarithm

Factor = tuple[int, int]
"""An unknown θ, as exp θ (0), as the share sigmoid θ (1), as the rest of that share (2), or as 1 + exp θ (3)."""


class Unknowns:
    """Values that are products of factors, so that no point of the search is unphysical.

    Each θ is its plausible value, plus a departure that its whole family has in common, plus one of its own.
    The search moves these departures, measured in spreads. Pulling them towards zero lets zones with little
    to tell borrow from the others.

    Attributes:
        physical: How many departures come before those of the estimator's noise.
    """

    def __init__(self) -> None:
        self._centres: list[float] = []
        self._departures: list[tuple[int, float, int, float]] = []
        self._families: dict[str, int] = {}
        self._count = self.physical = 0
        self.products: dict[tuple[str, ...], tuple[Factor, ...]] = {}

    def amount(self, family: str, plausible: float, common: float, own: float) -> Factor:
        """A positive unknown. The spreads are of its logarithm."""
        return self._add(family, np.log(plausible), common, own), 0

    def share(self, family: str, plausible: float, common: float, own: float) -> tuple[Factor, Factor]:
        """A share and its rest. The spreads are of its log-odds."""
        number = self._add(family, np.log(plausible / (1 - plausible)), common, own)
        return (number, 1), (number, 2)

    def bounded(self, family: str, share: float, largest: float, common: float, own: float) -> tuple[Factor, Factor]:
        """An amount below `largest`, of which `share` is plausible."""
        return self.constant(largest), self.share(family, share, common, own)[0]

    def above(self, family: str, excess: float, least: float, common: float, own: float) -> tuple[Factor, Factor]:
        """An amount above `least`, which it plausibly exceeds by `excess` times that."""
        return self.constant(least), (self._add(family, np.log(excess), common, own), 3)

    def define(self, key: tuple[str, ...], *factors: Factor) -> None:
        """Name a product of factors."""
        self.products[key] = factors

    def begin_noise(self) -> None:
        """What is added from here on belongs to the estimator."""
        self.physical = self._count

    @property
    def common(self) -> Places:
        """The places of the physical departures that move a whole family."""
        return np.array([place for place in self._families.values() if place < self.physical])

    def places_of(self, beginnings: tuple[str, ...]) -> Places:
        """The places of all departures of the families whose names begin so."""
        common = {place for family, place in self._families.items() if family.startswith(beginnings)}
        own = {place for shared, _, place, spread in self._departures if shared in common and spread}
        return np.array(sorted(common | own), dtype=int)

    def centre_on(self, values: dict[tuple[str, ...], float]) -> None:
        """Move the plausible values so that the products come near those that are given. No unknown may follow."""
        known = {place: values[key] for place, key in enumerate(self.products) if values.get(key, 0.0) > 0}
        wanted = torch.tensor(list(known.values()), dtype=torch.float64).log()

        def distance(point: torch.Tensor) -> torch.Tensor:
            return 1 + (((self(point)[list(known)].log() - wanted) / _MATCHED_WITHIN) ** 2).sum() + point @ point

        point = torch.from_numpy(Search(np.zeros(len(self))).descend(distance, 100, lambda _: None).point)
        centres, places, spreads, _ = self._tables
        centres += (spreads * point[places]).sum(1)

    def __len__(self) -> int:
        return self._count

    def __call__(self, departures: torch.Tensor) -> torch.Tensor:
        """The products, in the order of their definition."""
        centres, places, spreads, factors = self._tables
        theta = centres + (spreads * departures[places]).sum(1)
        rest = logsigmoid(-theta)
        return torch.cat([theta, theta + rest, rest, -rest, theta.new_zeros(1)])[factors].sum(1).exp()

    def constant(self, value: float) -> Factor:
        """A factor that is known."""
        self._centres.append(np.log(value))
        self._departures.append((0, 0.0, 0, 0.0))
        return len(self._centres) - 1, 0

    def _add(self, family: str, centre: float, common: float, own: float) -> int:
        if family not in self._families:
            self._families[family], self._count = self._count, self._count + 1
        self._centres.append(centre)
        self._departures.append((self._families[family], common, self._count if own else 0, own))
        self._count += own > 0
        return len(self._centres) - 1

    @cached_property
    def _tables(self) -> list[torch.Tensor]:
        count, most = len(self._centres), max(map(len, self.products.values()))
        factors = [
            [form * count + number for number, form in product] + [4 * count] * (most - len(product))
            for product in self.products.values()
        ]
        table = np.array(self._departures)
        return [torch.tensor(np.array(t)) for t in (self._centres, table[:, ::2].astype(int), table[:, 1::2], factors)]
