"""All that is specific to the paper: its settings, stages, printed formulas and claims."""
