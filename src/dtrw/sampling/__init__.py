"""Exact simulation of paths: which ones, the compiled loops that walk them, and threads."""
