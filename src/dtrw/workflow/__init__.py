"""Running jobs through Snakemake: what the paper and the experiments share."""
