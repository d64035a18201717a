"""Experiments: a YAML file that describes a problem and a parameter sweep, or a fit to data.

``dtrw run`` validates the file, plans its jobs, and runs them through ``workflow/experiment.smk``
or, for a fit, ``workflow/fit.smk``. ``docs/experiments.md`` describes the file format.

Modules:
    settings: The schema of an experiment file.
    planning: The jobs at each point of the sweep, checked against the limits before any starts.
    runs: The job that solves or simulates one problem, and saves its observables.
    series: The saved observables, as the notebook ``experiment.ipynb`` reads them.
    theory: Reference curves that the user gives as formulas.
    groups, fits: The planning and the jobs of an experiment that fits data.
"""
