"""The families of random problems. Consecutive seeds take the families in turn.

Lengths are fractions of the domain, rates are multiples of one over the duration, and the
concentrations are of order one. Most problems are reasonable ones, on grids that a user might try.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

from survey.fields import ZERO, Field, Shape
from survey.frames import Extrusion, Frame
from survey.model import End, Model, Species
from survey.reference.kernel import laplace_exponent
from survey.sampler import Sampler, normalised

_ONE = Field.of(1)


@dataclass(frozen=True)
class Case:
    """All that a seed determines.

    Attributes:
        model: The dimensionless problem.
        dx: The dimensionless spacing.
        r: The probability that a jump leaves its site.
        frame: How the problem is stated.
        equivalents: Other frames, by name, in which the solution should be the same.
        accuracy: The accuracy to ask for in a further solve, if any.
        is_round: Whether the steps lie on round numbers.
    """

    model: Model
    dx: float
    r: float
    frame: Frame
    equivalents: dict[str, Frame]
    accuracy: float | None
    is_round: bool


def family_of(seed: int) -> str:
    return list(FAMILIES)[seed % len(FAMILIES)]


def draw_case(seed: int) -> Case:
    draw, family = Sampler(seed), family_of(seed)
    model = FAMILIES[family](draw)
    is_1d = family not in ("planar", "extruded")
    if draw.is_round:
        cells = draw.choice(20, 40, 50, 100, 100, 200) if is_1d else draw.choice(20, 40, 50)
    else:
        cells = draw.uniform(25, 200) if is_1d else draw.uniform(20, 60)
    frame = _frame(draw, model)
    if family == "extruded":
        frame = replace(frame, extrusion=_extrusion(draw, draw.choice(0.1, 0.2, 0.5)))
    equivalents = {
        "other units": replace(_frame(draw, model), extrusion=frame.extrusion),
        "mirror image": replace(frame, is_mirrored=True),
    }
    if is_1d and not model.has_point:  # the library has no initial mass on a line in the plane
        equivalents["extrusion"] = replace(frame, extrusion=_extrusion(draw, 2 / cells))
    accuracy = draw.log_uniform(1e-4, 1e-2) if is_1d and draw.chance(0.35) else None
    return Case(
        model, 1 / cells, draw.choice(1.0, 0.5), frame, equivalents, accuracy, draw.is_round
    )


def _frame(draw: Sampler, model: Model) -> Frame:
    def unit(low: int, high: int) -> float:
        if draw.is_round:
            return float(f"{draw.choice(1, 2, 5)}e{draw.choice(*range(low, high))}")
        return draw.log_uniform(10.0**low, 10.0**high)

    time = 1.0 if model.fixes_unit_of_time else unit(-6, 6)
    origin = draw.choice(0.0, 0.0, -0.5)
    return Frame(unit(-9, 3), time, unit(-20, 20), origin, uses_functions=draw.chance(0.25))


def _extrusion(draw: Sampler, width: float) -> Extrusion:
    return Extrusion(draw.choice(0, 1), width, draw.choice("reflecting", "periodic"))


def steady(draw: Sampler, may_be_point: bool = True) -> Model:
    """Combine boundary conditions, sources, decay, media, forces and waiting times, in 1-D."""
    return Model({"u": _linear(draw, "x", may_be_point)})


def forced(draw: Sampler, may_be_point: bool = True) -> Model:
    """Make the source, the decay, the boundary data or the potential vary in time, in 1-D."""
    species = _linear(draw, "x", may_be_point, complexity=0.5)
    for _ in range(draw.choice(1, 1, 2)):
        species = _with_forcing(draw, species)
    return Model({"u": species})


def reacting(draw: Sampler) -> Model:
    """Make one or two species react in 1-D, at a rate that may be confined in time or in space."""
    is_periodic = draw.chance(0.15)

    def reactant() -> Species:
        species = _passive(draw, "x", 0.4, periodic=is_periodic, may_be_free=False)
        initial = draw.choice(_ONE, Field.of(1, draw.block("x")), Field.of(2, draw.smooth("x")))
        return replace(species, concentration=initial)

    def proportional(name: str) -> Field:
        return Field.of(1, Shape("linear", name))

    confinements = {
        _ONE: 4,
        normalised(draw.narrow("t")): 3,
        normalised(draw.narrow("x")): 2,
        Field.of(2, draw.step(draw.choice("x", "t"))): 1,
    }
    rate = Field.of(draw.log_uniform(0.3, 4)) * draw.weighted(confinements)
    slow = Field.of(draw.log_uniform(0.1, 2))
    u, a, b = map(proportional, "uab")
    saturation, hill = (Field.of(1, Shape(kind, "u", 0, 0.5)) for kind in ("saturation", "hill"))
    schemes = [
        {"u": (ZERO, slow + rate * u)},  # dimerisation
        {"u": (rate * u, rate * u)},  # logistic growth
        {"u": (ZERO, rate * saturation)},  # Michaelis-Menten uptake
        {"u": (rate * hill, slow)},  # autocatalysis
        {"a": (ZERO, rate * b), "b": (ZERO, rate * a)},  # annihilation
        {"a": (slow * b, rate), "b": (rate * a, slow)},  # isomerisation
        {"a": (ZERO, rate * b), "b": (rate * a * b, slow)},  # infection
    ]
    return Model(
        {
            name: replace(reactant(), source=source, decay=decay)
            for name, (source, decay) in draw.choice(*schemes).items()
        }
    )


def planar(draw: Sampler) -> Model:
    """Draw a steady problem that varies along both axes of a square."""
    return Model({"u": _linear(draw, "xy", may_be_point=True, complexity=0.7)})


def extruded(draw: Sampler) -> Model:
    """Draw a problem of one of the 1-D families, to be stated in 2-D."""
    family = draw.choice(steady, steady, forced, reacting)
    return reacting(draw) if family is reacting else family(draw, may_be_point=False)


FAMILIES: dict[str, Callable[[Sampler], Model]] = {
    family.__name__: family for family in (steady, forced, reacting, planar, extruded)
}


def _passive(
    draw: Sampler,
    coordinates: str,
    complexity: float,
    periodic: bool | None = None,
    may_be_free: bool = True,
) -> Species:
    """Draw a species' waits, medium, boundary conditions and forces.

    Args:
        draw: The sampler.
        coordinates: The names of the axes.
        complexity: A factor in the probability of each optional term.
        periodic: Whether the axes are periodic. By default that is left to chance.
        may_be_free: Whether an end may be unbounded.
    """

    def sometimes(probability: float) -> bool:
        return draw.chance(complexity * probability)

    alpha = draw.weighted({draw.uniform(0.4, 0.99): 7, draw.uniform(0.1, 0.4): 1, 1.0: 2})
    tempering = draw.log_uniform(0.1, 20) if alpha < 1 and sometimes(0.2) else 0.0
    spread = draw.log_uniform(0.06 if coordinates == "x" else 0.1, 0.6)
    diffusivity = float(f"{spread**2 * laplace_exponent(1.0, alpha, tempering):.3g}")
    boundary = tuple(
        _ends(draw, diffusivity / spread, periodic, may_be_free and coordinates == "x")
        for _ in coordinates
    )
    species = Species(Field.of(alpha), Field.of(diffusivity), boundary, tempering=tempering)
    if sometimes(0.2):
        change = draw.uniform(0.1, 0.3) * (1 if alpha < 0.6 else -1)
        sigmoid = Shape("sigmoid", "x", draw.position(), 0.1)
        shape = draw.choice(draw.step("x"), draw.block("x"), sigmoid)
        species = replace(species, alpha=species.alpha + Field.of(change, shape))
    elif alpha < 1 and sometimes(0.25):
        species = replace(species, age=draw.log_uniform(0.01, 100))
    if sometimes(0.3):
        kind = draw.choice(draw.step, draw.step, draw.block, draw.narrow, draw.smooth)
        contrast = Field.of(draw.log_uniform(0.05, 8) - 1, kind(draw.choice(*coordinates)))
        varying = species.diffusivity * (_ONE + contrast)
        species = replace(species, diffusivity=varying, medium=draw.choice("traps", "barriers"))
    if sometimes(0.3):
        axis = draw.choice(*range(len(coordinates)))
        species = replace(species, potential=_potential(draw, coordinates[axis], boundary[axis]))
    if sometimes(0.2):
        species = replace(species, drift=draw.uniform(-2, 2) * diffusivity / spread)
    return species


def _ends(draw: Sampler, speed: float, periodic: bool | None, may_be_free: bool) -> tuple[End, End]:
    """Draw the conditions on one axis. A leak is of the order of the diffusive ``speed``."""
    if draw.chance(0.12) if periodic is None else periodic:
        return End("periodic"), End("periodic")

    def end() -> End:
        weights = {
            End("reflecting"): 4,
            End("absorbing"): 2,
            End("free"): 1 * may_be_free,
            End("value", Field.of(draw.log_uniform(0.3, 3))): 1.5,
            End("flux", Field.of(draw.log_uniform(0.05, 1))): 1.5,
            End("leak", Field.of(speed * draw.log_uniform(0.1, 10))): 1.5,
        }
        return draw.weighted(weights)

    return end(), end()


def _potential(draw: Sampler, coordinate: str, ends: tuple[End, End]) -> Field:
    """Draw a barrier, a well, a wave, or on an axis that is not periodic a step."""
    potentials = {
        Field.of(draw.uniform(1, 6), draw.narrow(coordinate)): 2,
        Field.of(draw.uniform(-2, 2), draw.block(coordinate)): 1,
        Field.of(draw.uniform(0.5, 3), draw.smooth(coordinate)): 2,
        Field.of(draw.uniform(0.5, 3), draw.step(coordinate)): 2 * (ends[0].kind != "periodic"),
    }
    return draw.weighted(potentials)


def _linear(draw: Sampler, coordinates: str, may_be_point: bool, complexity: float = 1) -> Species:
    """Draw a species with an initial condition, and perhaps a steady source and decay."""
    species = _passive(draw, coordinates, complexity)
    if draw.chance(0.35 * complexity):
        species = replace(species, source=_source(draw, species))
    if draw.chance(0.45 * complexity):
        species = replace(species, decay=_decay(draw, coordinates))
    if species.has_inflow and draw.chance(0.4):
        return species
    if may_be_point and draw.chance(0.25):
        return replace(species, point=tuple(draw.position() for _ in coordinates))
    return replace(species, concentration=_density(draw, species))


def _density(draw: Sampler, species: Species) -> Field:
    """Draw a density of about unit mass, which vanishes at any unbounded end."""
    if len(species.boundary) == 2:
        spot = normalised(draw.narrow("x")) * normalised(draw.narrow("y"))
        rectangle = normalised(draw.block("x")) * normalised(draw.block("y"))
        discs = normalised(draw.disc(0.05, 0.18)), normalised(draw.disc(0.001, 0.02))
        return draw.choice(_ONE, spot, rectangle, *discs, discs[0])
    is_bounded = all(end.kind != "free" for end in species.boundary[0])
    densities = {
        normalised(draw.block("x")): 3,
        normalised(draw.narrow("x")): 2,
        _ONE: 3 * is_bounded,
        Field.of(2, draw.step("x")): 1 * is_bounded,
    }
    return draw.weighted(densities)


def _source(draw: Sampler, species: Species) -> Field:
    return Field.of(draw.log_uniform(0.2, 3)) * _density(draw, species)


def _decay(draw: Sampler, coordinates: str) -> Field:
    """Draw a decay rate that is uniform, stepped, or confined to a thin layer."""
    coordinate = draw.choice(*coordinates)
    stepped, thin = Field.of(3, draw.step(coordinate)), normalised(draw.narrow(coordinate))
    return Field.of(draw.log_uniform(0.2, 3)) * draw.choice(_ONE, stepped, stepped, thin)


def _with_forcing(draw: Sampler, species: Species) -> Species:
    """Return a 1-D species with one of its terms replaced by one that varies in time."""
    (ends,), modulation = species.boundary, draw.modulation()
    kinds = {"source": 1, "decay": 1, "potential": 1, "boundary": 2 * (ends[0].kind != "periodic")}
    match draw.weighted(kinds):
        case "source":
            return replace(species, source=_source(draw, species) * modulation)
        case "decay":
            return replace(species, decay=_decay(draw, "x") * modulation)
        case "potential":
            ((_, shapes),) = modulation.terms  # a pulse of unit area would be hundreds of kT
            return replace(species, potential=_potential(draw, "x", ends) * Field.of(1, *shapes))
    end = End(draw.choice("value", "flux"), Field.of(draw.log_uniform(0.2, 2)) * modulation)
    return replace(species, boundary=(draw.choice((end, ends[1]), (ends[0], end)),))
