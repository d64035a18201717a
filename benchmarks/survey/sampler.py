"""Random numbers and shapes, from which the families build their problems."""

import math
from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from survey.fields import Disc, Field, Shape

Option = TypeVar("Option")


class Sampler:
    """A seeded source of the parts of a problem.

    Attributes:
        is_round: Whether steps lie on round numbers, and so on the sites or the faces of the cells.
    """

    def __init__(self, seed: int) -> None:
        self._rng = np.random.default_rng(seed)
        self.is_round = self.chance(0.5)

    def chance(self, probability: float) -> bool:
        return bool(self._rng.random() < probability)

    def choice(self, *options: Option) -> Option:
        return options[self._rng.integers(len(options))]

    def weighted(self, weights: Mapping[Option, float]) -> Option:
        """Return one of the keys, with a probability in proportion to its value."""
        shares = np.array(list(weights.values())) / sum(weights.values())
        return list(weights)[self._rng.choice(len(weights), p=shares)]

    def uniform(self, low: float, high: float) -> float:
        return round(float(self._rng.uniform(low, high)), 4)

    def log_uniform(self, low: float, high: float) -> float:
        return float(f"{math.exp(self._rng.uniform(math.log(low), math.log(high))):.3g}")

    def position(self) -> float:
        """Return a position or a time that is well inside the unit interval."""
        return self.choice(*range(4, 17)) / 20 if self.is_round else self.uniform(0.2, 0.8)

    def step(self, variable: str) -> Shape:
        return Shape(self.choice("above", "below"), variable, self.position())

    def block(self, variable: str) -> Shape:
        """Return a layer that most meshes resolve."""
        width = self.choice(0.05, 0.1, 0.15) if self.is_round else self.uniform(0.04, 0.18)
        return Shape("layer", variable, self.position(), width)

    def narrow(self, variable: str) -> Shape:
        """Return a thin layer or a spike, or in time a pulse, which many meshes do not resolve."""
        width = self.choice(0.001, 0.005, 0.01) if self.is_round else self.log_uniform(1e-3, 0.02)
        return Shape(self.choice("layer", "gaussian"), variable, self.position(), width)

    def smooth(self, variable: str) -> Shape:
        """Return a wave, which is periodic on the unit interval."""
        return Shape("wave", variable, self.uniform(0, 1), self.choice(1.0, 1.0, 0.5, 0.25))

    def disc(self, smallest: float, largest: float) -> Disc:
        return Disc((self.position(), self.position()), self.log_uniform(smallest, largest))

    def modulation(self) -> Field:
        """Return a switch, a ramp, an oscillation or a pulse in time, whose mean is about 1."""
        match self.choice("switch", "ramp", "oscillation", "pulse"):
            case "switch":
                return Field.of(2, self.choice(self.step, self.block)("t"))
            case "ramp":
                return Field.of(2, Shape("linear", "t"))
            case "oscillation":
                return Field.of(2, Shape("wave", "t", 0.0, self.log_uniform(0.1, 2)))
        return normalised(self.narrow("t"))


def normalised(shape: Shape | Disc) -> Field:
    """Return a layer, a Gaussian or a disc, scaled to a unit integral."""
    if isinstance(shape, Disc):
        integral = math.pi * shape.radius**2
    else:
        integral = shape.width * (2 if shape.kind == "layer" else math.sqrt(math.pi))
    return Field.of(float(f"{1 / integral:.3g}"), shape)
