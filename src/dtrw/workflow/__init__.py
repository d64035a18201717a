"""Running jobs through Snakemake: what the paper and the experiments share.

``SNAKEFILE`` is the replication's, for the ``module`` directive of a Snakefile of your own.
"""

from dtrw.files import bundled

__all__ = ["SNAKEFILE"]

SNAKEFILE = str(bundled.SNAKEFILE)
