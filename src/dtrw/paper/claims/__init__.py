"""The paper's checkable claims, a module to a topic. ``audit.smk`` gives each its inputs."""

TOPICS = ("waiting", "master", "counting", "continuum", "errors", "simulation", "cost", "speed")
