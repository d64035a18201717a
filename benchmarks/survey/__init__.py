"""A seeded survey that looks for wrong solutions which come without a warning.

Each seed gives a dimensionless problem, and random units in which it is stated to the library. The
solution is compared with a reference that shares no code with the library, and with the solutions
of the same problem stated in other ways.

    fields, model   what a dimensionless problem consists of
    families        the random problems
    frames          the statement of a problem in some units, as a call of the library
    reference       the reference solutions
    profiles        the distance between two solutions
    examination     the checks that are made of one seed
    advice, tally   the following of a warning's advice, and the counting; ``awkward.py`` uses both

With ``benchmarks`` on the ``PYTHONPATH``, ``python -m survey --help`` describes the command.
"""
