"""What a solver is asked for a system: a task for each species, all on one window."""

from dataclasses import dataclass, replace
from functools import cached_property

from dtrw.limits import Limits, Refusal
from dtrw.problem.system import JointScheme, concerning
from dtrw.solvers.reacting.kinetics import Kinetics
from dtrw.solvers.task import Aims, Task, Times

_LEAST_REACH = 16


@dataclass(frozen=True)
class JointTask:
    """The ``tasks`` of the species, by name."""

    tasks: dict[str, Task]

    @classmethod
    def checked(
        cls, scheme: JointScheme, t: float | Times, limits: Limits, aims: Aims
    ) -> "JointTask":
        """With the free ends out of reach of every species, were there no births."""
        limits.check("the lattice (raise dx)", scheme.building_cost)
        tasks = {}
        for name, member in scheme.members.items():
            with concerning(name, scheme.members):
                tasks[name] = Task.checked(member, t, limits, aims=aims)
        joint = cls(tasks).widened(1)
        if joint.has_free_ends and joint.kinetics.breeds_from_nothing(max(joint.lead.times)):
            raise Refusal(
                "a source that depends on a concentration acts past a free end too, so there it "
                "has to vanish with the concentrations",
                "use walls",
            )
        return joint

    @property
    def lead(self) -> Task:
        """Any of them, for the times, steps and window that they share."""
        return next(iter(self.tasks.values()))

    @property
    def has_free_ends(self) -> bool:
        """Whether the window is only a part of the line or the plane."""
        return any("free" in axis.ends for axis in self.lead.walk.jumps.axes)

    @cached_property
    def kinetics(self) -> Kinetics:
        """The reactions."""
        return Kinetics(self.tasks)

    def widened(self, factor: int) -> "JointTask":
        """On one window, which reaches ``factor`` times as far past the domain as any does now."""
        if not self.has_free_ends:
            return self
        tasks, window = self.tasks.values(), []
        for number, own in enumerate(self.lead.walk.start.shape):
            axes = [task.walk.jumps.axes[number] for task in tasks]
            reaches = [(-axis.first, axis.first + axis.sites - own) for axis in axes]
            low, high = (
                factor * max(_LEAST_REACH, *sites) * (end == "free")
                for end, *sites in zip(axes[0].ends, *reaches, strict=True)
            )
            window.append((-low, low + own + high))
        return JointTask({name: _within(task, window) for name, task in self.tasks.items()})


def _within(task: Task, window: list[tuple[int, int]]) -> Task:
    spans = zip(task.walk.jumps.axes, window, strict=True)
    axes = tuple(replace(axis, first=first, sites=sites) for axis, (first, sites) in spans)
    return replace(task, walk=task.walk.within(replace(task.walk.jumps, axes=axes)))
