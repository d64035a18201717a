"""Cost estimates, the limits on them, and the exception by which a method declines a problem.

Every solver estimates its ``Cost`` before it starts, and the estimate is checked against the
user's ``Limits``. A job that is too large, or that a method does not cover, raises ``Refusal``.
"""

from dataclasses import dataclass

from dtrw.numerics import checks

GIB = 2**30


class Refusal(ValueError):
    """A method cannot solve a problem correctly, or cannot solve it within the limits.

    Args:
        reason: Why not. It is kept as an attribute, for callers that offer their own remedy.
        way_out: What the user can do instead. It follows the reason in the message.
    """

    def __init__(self, reason: str, way_out: str = "") -> None:
        super().__init__(f"{reason}; {way_out}" if way_out else reason)
        self.reason = reason


@dataclass(frozen=True)
class Cost:
    """The estimated cost of a job. Costs can be added, and multiplied by a number.

    Attributes:
        seconds: The CPU time on a nominal 3 GHz core with SIMD units.
        memory: The peak memory, in bytes.
    """

    seconds: float
    memory: float

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(self.seconds + other.seconds, self.memory + other.memory)

    def __mul__(self, count: float) -> "Cost":
        return Cost(self.seconds * count, self.memory * count)


@dataclass(frozen=True)
class Limits:
    """The largest estimated cost at which a job is still started.

    Attributes:
        seconds: The limit on estimated CPU time, summed over all threads.
        memory: The limit on estimated peak memory, in GiB.
    """

    seconds: float = 3600.0
    memory: float = 4.0

    def __post_init__(self) -> None:
        for name in ("seconds", "memory"):
            limit = checks.positive(f"the limit on {name}", getattr(self, name))
            object.__setattr__(self, name, limit)

    def allow(self, cost: Cost) -> bool:
        """Return whether ``cost`` is within both limits."""
        return cost.memory <= self.memory * GIB and cost.seconds <= self.seconds

    def check(self, job: str, cost: Cost) -> None:
        """Refuse a job whose estimated cost exceeds a limit.

        Args:
            job: A description of the job, which becomes the subject of the error message.
            cost: Its estimated cost.

        Raises:
            Refusal: If the memory or the CPU time exceeds its limit.
        """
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
"""Limits that allow anything. A workflow's jobs use them, having been checked when planned."""
