rule mc_shard:
    """MC-DTRW for a range of paths. Its name is the range, so more paths reuse it."""
    output:
        "results/shards/alpha{alpha}/{span}.npz",
    log:
        "results/logs/mc_shard/alpha{alpha}/{span}.log",
    wildcard_constraints:
        span=r"\d+-\d+",
    resources:
        **allowance(lambda w: costs.of_shard(settings, alpha(w), len(span(w)))),
    params:
        **CASE,
        seed=settings.seed,
        first=lambda w: span(w).start,
        paths=lambda w: len(span(w)),
    shell:
        call("dtrw.paper.stages:mc_shard")


rule mc:
    """The whole ensemble, from its shards."""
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
