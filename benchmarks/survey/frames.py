"""The statement of a dimensionless problem to the library, and the reading of its solution.

A statement is Python source, so what is printed for a seed is exactly what was solved.
"""

import re
from dataclasses import dataclass

import numpy as np

from dtrw import Problem, Solution, System
from survey.fields import FUNCTIONS, Field, Scale, rounded
from survey.model import End, Model, Species
from survey.profiles import Profile

_FAR = 1e6
"""The outermost cell at an unbounded end is taken to extend this far."""


@dataclass(frozen=True)
class Extrusion:
    """A second axis, along which a 1-D problem is uniform.

    Attributes:
        axis: 0 if the added axis is x, and 1 if it is y.
        width: Its dimensionless length.
        boundary: "reflecting" or "periodic".
    """

    axis: int
    width: float
    boundary: str


@dataclass(frozen=True)
class Frame:
    """The choices in stating a problem that do not change its dimensionless solution.

    Attributes:
        length, time, concentration: The units.
        origin: The position of the low end of each axis, in units of length.
        is_mirrored: Whether the model's x axis is reversed.
        extrusion: The axis that is added to a 1-D problem, if any.
        uses_functions: Whether the fields are Python functions, and not formulas.
    """

    length: float = 1.0
    time: float = 1.0
    concentration: float = 1.0
    origin: float = 0.0
    is_mirrored: bool = False
    extrusion: Extrusion | None = None
    uses_functions: bool = False


class Statement:
    """A model as the library is given it in one frame."""

    def __init__(self, model: Model, frame: Frame) -> None:
        self._model, self._frame = model, frame
        # A point has unit mass in every frame, which leaves no choice in the unit of concentration.
        volume = frame.length ** len(model.boundary)
        self.concentration = 1 / volume if model.has_point else frame.concentration
        x_name = "y" if frame.extrusion and frame.extrusion.axis == 0 else "x"
        x_scale = Scale(x_name, frame.length, frame.origin)
        self.scales = {
            "x": Scale(x_name, -frame.length, -1 - frame.origin) if frame.is_mirrored else x_scale,
            "y": Scale("y", frame.length, frame.origin),
            "t": Scale("t", frame.time),
            **{name: Scale(name, self.concentration) for name in model.species},
        }

    def source(self, dx: float, r: float) -> str:
        """Return the call that makes the problem, with a spacing ``dx`` in the frame's units."""
        calls = {}
        for name, species in self._model.species.items():
            arguments = self._arguments(species) | {"dx": rounded(dx), "r": r}
            calls[name] = f"Problem({', '.join(f'{k}={v}' for k, v in arguments.items())})"
        if len(calls) == 1:
            return calls["u"]
        return f"System({', '.join(f'{name}={call}' for name, call in calls.items())})"

    def problem(self, dx: float, r: float) -> Problem | System:
        return eval(self.source(dx, r), {"Problem": Problem, "System": System, "np": np})

    def profile(self, solution: Solution) -> Profile:
        """Return a solution in dimensionless form. Its outermost cells reach to the boundaries."""
        frame, model = self._frame, self._model
        sites, masses = list(solution.axes), solution.probability
        mass = self.concentration * frame.length ** len(sites)
        if frame.extrusion:
            del sites[frame.extrusion.axis]
            masses, mass = (
                np.moveaxis(masses, frame.extrusion.axis, 1),
                mass * frame.extrusion.width,
            )
        faces = []
        for name, physical, (low, high) in zip("xy", sites, model.boundary, strict=False):
            x = np.sort(self.scales[name].dimensionless(physical))
            first, last = -_FAR * (low.kind == "free"), 1 + _FAR * (high.kind == "free")
            faces.append(np.r_[first, (x[1:] + x[:-1]) / 2, last])
        masses = masses[::-1] if frame.is_mirrored else masses
        totals = solution.amount / mass, solution.released / mass
        return Profile(tuple(faces), masses / mass, *totals, self._ends(solution))

    def _ends(self, solution: Solution) -> np.ndarray:
        if len(solution.axes) > 1:
            return np.empty((0, 2))
        bounded = [x for x, end in enumerate(self._model.boundary[0]) if end.kind != "free"]
        values = [solution.at(self.scales["x"].physical(x)) for x in bounded]
        return np.outer(values, [1, 1]) / self.concentration

    def _arguments(self, species: Species) -> dict[str, str]:
        """Return the source of each argument of one species' ``Problem``, but the mesh's."""
        frame, time = self._frame, self._frame.time
        arguments = {
            "alpha": self._field(species.alpha),
            "diffusivity": self._diffusivity(species),
            **self._geometry(species),
        }
        if species.diffusivity.variables or species.alpha.variables:
            arguments["medium"] = repr(species.medium)
        if species.point is not None:
            point = tuple(
                self.scales[name].physical(at)
                for name, at in zip("xy", species.point, strict=False)
            )
            arguments["initial"] = repr(point if len(point) > 1 else point[0])
        else:
            arguments["concentration"] = self._field(species.concentration, self.concentration)
        units = {"source": self.concentration / time, "decay": 1 / time, "potential": 1.0}
        for name, unit in units.items():
            if field := getattr(species, name):
                arguments[name] = self._field(field, unit)
        if species.drift:
            velocity = rounded(species.drift * self.scales["x"].unit / self._time_power(species, 0))
            is_along_y = frame.extrusion and frame.extrusion.axis == 0
            arguments["drift"] = repr((0.0, velocity) if is_along_y else velocity)
        for name, value in {
            "tempering": species.tempering / time,
            "age": species.age * time,
        }.items():
            if value:
                arguments[name] = repr(rounded(value))
        return arguments

    def _geometry(self, species: Species) -> dict[str, str]:
        """Return the source of the arguments ``domain`` and ``boundary``."""
        frame, spans, pairs = self._frame, [], []
        for name, ends in zip("xy", species.boundary, strict=False):
            scale = self.scales[name]
            sides = sorted((0, 1), key=scale.physical)
            spans.append(repr(tuple(scale.physical(side) for side in sides)))
            pairs.append(f"({', '.join(self._end(species, ends[i], i) for i in sides)})")
        if extrusion := frame.extrusion:
            spans.insert(extrusion.axis, repr((0.0, rounded(extrusion.width * frame.length))))
            pairs.insert(extrusion.axis, repr((extrusion.boundary,) * 2))
        listed = "{}" if len(spans) == 1 else "[{}]"
        return {
            "domain": listed.format(", ".join(spans)),
            "boundary": listed.format(", ".join(pairs)),
        }

    def _end(self, species: Species, end: End, position: float) -> str:
        frame = self._frame
        units = {
            "value": self.concentration,
            "flux": self.concentration * frame.length / frame.time,
            "leak": frame.length / self._time_power(species, position),
        }
        if end.kind not in units:
            return repr(end.kind)
        return f"{{{end.kind!r}: {self._field(end.data, units[end.kind])}}}"

    def _time_power(self, species: Species, position: float) -> float:
        """Return the unit of time to the power alpha, at a position along the model's x axis."""
        return self._frame.time ** float(species.alpha(x=position))

    def _diffusivity(self, species: Species) -> str:
        area, time = self._frame.length**2, self._frame.time
        if not species.alpha.variables or time == 1:
            return self._field(species.diffusivity, area / self._time_power(species, 0))
        numerator = species.diffusivity.formula(self.scales, area)
        formula = f"({numerator})/{time}**({species.alpha.formula(self.scales)})"
        return self._expression(formula, species.diffusivity.variables | species.alpha.variables)

    def _field(self, field: Field, unit: float = 1.0) -> str:
        if not field.variables:
            return repr(rounded(field() * unit))
        return self._expression(field.formula(self.scales, unit), field.variables)

    def _expression(self, formula: str, variables: frozenset[str]) -> str:
        """Return the source of a formula as a string, or as a function if the frame uses those."""
        if not self._frame.uses_functions:
            return repr(formula)
        names = [scale.name for name, scale in self.scales.items() if name in variables]
        body = re.sub(rf"\b({'|'.join(FUNCTIONS)})\b", r"np.\1", formula)
        return f"lambda {', '.join(names)}: {body}"
