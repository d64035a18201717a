"""The paper's checkable claims, a module to a topic."""

TOPICS: dict[str, tuple[str, ...]] = {
    "waiting": (),
    "master": (),
    "counting": ("fd", "subordination", "expected_jumps"),
    "continuum": ("analytic", "fd"),
    "simulation": ("analytic", "fd", "mc"),
    "cost": ("analytic", "fd", "mc", "timing"),
}
"""Each topic, and the rules whose results its claims may read."""
