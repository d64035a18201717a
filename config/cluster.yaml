# Ten thousand million paths for each alpha, in jobs of a few minutes.

paths: 1e10
shard_paths: 5e8
