"""Neural parts of a system. Their weights are the system's parameters `<name>.<weight>`.

Each network sees z = (value − center) / scale and multiplies its output by `unit`. Normalising here,
and not in the state, leaves J and the ports in physical units.
"""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from twin.core.arrays import Array, Tensor
from twin.core.schema import Schema
from twin.iph.ops import Ops


class Network(Schema):
    """What the networks share. `of` names what they depend on."""

    name: str
    of: tuple[str, ...] = Field(min_length=1)

    POSITIVE: ClassVar[tuple[str, ...]] = ("scale", "unit")
    NORMALISATION: ClassVar[tuple[str, ...]] = ("center", "scale")

    def initial_weights(self, rng: np.random.Generator) -> dict[str, Array]:
        """Random weights, by their parameter names."""
        weights = {"center": np.zeros(len(self.of)), "scale": np.ones(len(self.of)), "unit": np.ones(())}
        return {f"{self.name}.{key}": value for key, value in (weights | self._random(rng)).items()}

    @abstractmethod
    def value(self, ops: Ops, values: Mapping[str, Tensor]) -> Tensor:
        """The output, given the weights and the arguments by name."""

    @abstractmethod
    def _random(self, rng: np.random.Generator) -> dict[str, Array]: ...

    def _weights(self, values: Mapping[str, Tensor], keys: str) -> list[Tensor]:
        return [values[f"{self.name}.{key}"] for key in keys.split()]

    def _normalised(self, ops: Ops, values: Mapping[str, Tensor]) -> Tensor:
        center, scale = self._weights(values, "center scale")
        return (ops.join([values[name] for name in self.of], values[self.of[0]]) - center) / scale


class LogCosh(Network):
    """A convex energy of the states `of`: unit · (wᵀ log cosh(K z + b) + cᵀ z), with w > 0.

    The paper's Hamiltonian is this with `w` and `c` fixed at their starting values, one and zero.
    """

    type: Literal["log-cosh"] = "log-cosh"
    name: str = "H"
    width: int = Field(default=16, ge=1, le=4096)

    POSITIVE: ClassVar[tuple[str, ...]] = ("scale", "unit", "w")
    NORMALISATION: ClassVar[tuple[str, ...]] = ("center", "scale", "unit")  # a fitted unit would only repeat w

    def _random(self, rng: np.random.Generator) -> dict[str, Array]:
        n = len(self.of)
        K, b = rng.normal(0, n**-0.5, (self.width, n)), rng.normal(0, 0.5, self.width)
        return {"K": K, "b": b, "w": np.ones(self.width), "c": np.zeros(n)}

    def value(self, ops: Ops, values: Mapping[str, Tensor]) -> Tensor:
        K, b, w, c, unit = self._weights(values, "K b w c unit")
        z = self._normalised(ops, values)
        return unit * (ops.total(w * ops.log_cosh(z @ K.T + b)) + ops.total(c * z))

    def gradient(self, ops: Ops, values: Mapping[str, Tensor]) -> Tensor:
        K, b, w, c, unit, scale = self._weights(values, "K b w c unit scale")
        z = self._normalised(ops, values)
        return ((w * ops.math.tanh(z @ K.T + b)) @ K + c) * (unit / scale)


class PositiveNetwork(Network):
    """A γ > 0 of the states, co-states and inputs `of`: unit · sigmoid(vᵀ tanh(W z + b) + aᵀ z + c).

    The paper's single layer is this with a width of zero.
    """

    type: Literal["positive"] = "positive"
    name: str = "gamma"
    width: int = Field(default=0, ge=0, le=4096)

    def _random(self, rng: np.random.Generator) -> dict[str, Array]:
        n, width = len(self.of), self.width
        hidden = {
            "W": rng.normal(0, n**-0.5, (width, n)),
            "b": np.zeros(width),
            "v": rng.normal(0, 0.1, width),
        }
        return {"a": np.zeros(n), "c": np.zeros(())} | (hidden if width else {})

    def value(self, ops: Ops, values: Mapping[str, Tensor]) -> Tensor:
        a, c, unit = self._weights(values, "a c unit")
        z = self._normalised(ops, values)
        level = ops.total(a * z) + c
        if self.width:
            W, b, v = self._weights(values, "W b v")
            level = level + ops.total(v * ops.math.tanh(z @ W.T + b))
        return unit * ops.sigmoid(level)


class Correction(Network):
    """A learned function that formulas use by its name: vᵀ tanh(W z + b) + aᵀ z, with no unit.

    It starts as zero, so a fit begins with the formulas alone, and stays zero unless it predicts held-back rows
    better. It may take any shape: where it stands in the system is what keeps the laws.
    """

    width: int = Field(default=6, ge=1, le=4096)

    NORMALISATION: ClassVar[tuple[str, ...]] = ("center", "scale", "unit")

    def _random(self, rng: np.random.Generator) -> dict[str, Array]:
        n, width = len(self.of), self.width
        W = rng.normal(size=(width, n))
        W *= max(1.0, width ** (1 / n) / 3) / np.linalg.norm(W, axis=1, keepdims=True)
        # The units' bends lie evenly over the data, each as wide as the space between two.
        bends = 3 * ((np.arange(width) + 0.5) / width - 0.5)
        return {"W": W, "b": -bends * np.copysign(np.linalg.norm(W, axis=1), W[:, 0]), "v": 0 * bends, "a": np.zeros(n)}

    def value(self, ops: Ops, values: Mapping[str, Tensor]) -> Tensor:
        W, b, v, a, unit = self._weights(values, "W b v a unit")
        z = self._normalised(ops, values)
        return unit * (ops.total(v * ops.math.tanh(z @ W.T + b)) + ops.total(a * z))

    def gradient(self, ops: Ops, values: Mapping[str, Tensor]) -> Tensor:
        W, b, v, a, unit, scale = self._weights(values, "W b v a unit scale")
        z = self._normalised(ops, values)
        return ((v * (1 - ops.math.tanh(z @ W.T + b) ** 2)) @ W + a) * (unit / scale)
