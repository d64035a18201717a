# MC-DTRW, the paper's Monte Carlo method (Section 3). The ensemble is simulated in shards, which
# can run in parallel. A shard is named by its range of paths, so a larger ensemble reuses it.


rule mc_shard:
    """Simulate one range of the ensemble's paths."""
    output:
        "results/shards/alpha{alpha}/{span}.npz",
    log:
        "results/logs/mc_shard/alpha{alpha}/{span}.log",
    wildcard_constraints:
        span=r"\d+-\d+",
    resources:
        **resources_for(lambda w: costs.of_shard(settings, alpha(w), len(span(w)))),
    params:
        **CASE,
        seed=settings.seed,
        first=lambda w: span(w).start,
        paths=lambda w: len(span(w)),
    shell:
        call("dtrw.paper.stages:mc_shard")


rule mc:
    """Merge the shards into the MC-DTRW solution of the whole ensemble."""
    input:
        expand("results/shards/alpha{{alpha}}/{span}.npz", span=settings.spans()),
    output:
        "results/mc/alpha{alpha}.npz",
    log:
        "results/logs/mc/alpha{alpha}.log",
    localrule: True
    params:
        **CASE,
        seed=settings.seed,
        paths=settings.paths,
    shell:
        call("dtrw.paper.stages:mc_merge")
