"""Experiments that users describe in a file, run through the cached workflow."""
