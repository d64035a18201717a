"""Exact simulation of paths: tables for a waiting law, compiled kernels, and threads."""
