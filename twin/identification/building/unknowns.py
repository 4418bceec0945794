"""The unknowns of a fit: positive amounts and shares, each with a plausible value and a spread."""

from functools import cached_property

import numpy as np
import torch
from torch.nn.functional import logsigmoid

Factor = tuple[int, int]
"""An unknown θ, as exp θ (0), as the share sigmoid θ (1), or as the rest of that share (2)."""


class Unknowns:
    """Values that are products of factors, so that no point of the search is unphysical.

    Each θ is its plausible value, plus a departure that its whole family has in common, plus one of its own.
    The search moves these departures, measured in spreads. Pulling them towards zero lets zones with little
    to tell borrow from the others.
    """

    def __init__(self) -> None:
        self._centres: list[float] = []
        self._spreads: list[tuple[float, float]] = []
        self._families: list[str] = []
        self.products: dict[tuple[str, ...], tuple[Factor, ...]] = {}

    def amount(self, family: str, plausible: float, common: float, own: float) -> Factor:
        """A positive unknown. The spreads are of its logarithm."""
        return self._add(family, np.log(plausible), common, own), 0

    def share(self, family: str, plausible: float, common: float, own: float) -> tuple[Factor, Factor]:
        """A share and its rest. The spreads are of its log-odds."""
        number = self._add(family, np.log(plausible / (1 - plausible)), common, own)
        return (number, 1), (number, 2)

    def define(self, key: tuple[str, ...], *factors: Factor) -> None:
        """Name a product of up to three factors."""
        self.products[key] = factors

    def __len__(self) -> int:
        return len(self._centres) + len(set(self._families))

    def __call__(self, departures: torch.Tensor) -> torch.Tensor:
        """The products, in the order of their definition."""
        centres, common, own, family, factors = self._tables
        theta = centres + own * departures[: len(centres)] + common * departures[family]
        logarithms = torch.cat([theta, logsigmoid(theta), logsigmoid(-theta), theta.new_zeros(1)])
        return logarithms[factors].sum(1).exp()

    def _add(self, family: str, centre: float, common: float, own: float) -> int:
        self._centres.append(centre)
        self._spreads.append((common, own))
        self._families.append(family)
        return len(self._centres) - 1

    @cached_property
    def _tables(self) -> list[torch.Tensor]:
        count = len(self._centres)
        family = count + np.unique(self._families, return_inverse=True)[1]
        factors = [
            [form * count + number for number, form in product] + [3 * count] * (3 - len(product))
            for product in self.products.values()
        ]
        return [torch.tensor(np.array(t)) for t in (self._centres, *np.array(self._spreads).T, family, factors)]
