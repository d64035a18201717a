"""What a job is estimated to cost, and what it may cost."""

from dataclasses import dataclass

from dtrw.numerics import checks

GIB = 2**30


class Refusal(ValueError):
    """A method cannot give the right answer to this problem, or not within the limits."""

    def __init__(self, reason: str, way_out: str = "") -> None:
        super().__init__(f"{reason}; {way_out}" if way_out else reason)
        self.reason = reason


@dataclass(frozen=True)
class Cost:
    """Estimated CPU seconds, on a nominal 3 GHz core with vector units, and peak bytes."""

    seconds: float
    memory: float

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(self.seconds + other.seconds, self.memory + other.memory)

    def __mul__(self, count: float) -> "Cost":
        return Cost(self.seconds * count, self.memory * count)


@dataclass(frozen=True)
class Limits:
    """The largest job that is started: estimated CPU ``seconds``, and ``memory`` in GiB."""

    seconds: float = 3600.0
    memory: float = 4.0

    def __post_init__(self) -> None:
        for name in ("seconds", "memory"):
            limit = checks.positive(f"the limit on {name}", getattr(self, name))
            object.__setattr__(self, name, limit)

    def allow(self, cost: Cost) -> bool:
        """Whether the cost is within both limits."""
        return cost.memory <= self.memory * GIB and cost.seconds <= self.seconds

    def check(self, job: str, cost: Cost) -> None:
        """Refuse the ``job`` if its cost is past a limit."""
        if cost.memory > self.memory * GIB:
            raise Refusal(
                f"{job} needs about {cost.memory / GIB:.2g} GiB, "
                f"past the memory limit of {self.memory:g} GiB"
            )
        if cost.seconds > self.seconds:
            raise Refusal(
                f"{job} needs about {cost.seconds:.2g} CPU seconds, "
                f"past the limit of {self.seconds:g} seconds"
            )


UNLIMITED = Limits(seconds=1e300, memory=1e280)
"""For a job of a workflow, which has been checked against the configured limits."""
