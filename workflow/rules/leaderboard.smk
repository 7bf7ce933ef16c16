rule subject_leaderboard:
    """Rank the methods on one subject's benchmarks."""
    input:
        unpack(lambda w: ranked_metrics([w.subject])),
    output:
        table="results/sub-{subject}/leaderboard.tsv",
        figure="results/sub-{subject}/leaderboard.png",
    log:
        "logs/sub-{subject}/leaderboard.log",
    benchmark:
        "logs/sub-{subject}/leaderboard.benchmark.tsv"
    group:
        "summaries-{subject}"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(500, per_input_mb=10),
        runtime=minutes(10),
    params:
        subjects=lambda w: [w.subject],
        code=code("leaderboard"),
    script:
        "../scripts/leaderboard.py"


rule group_leaderboard:
    """Rank them with all subjects' repeats pooled."""
    input:
        unpack(lambda w: ranked_metrics(list(COHORT.subjects))),
    output:
        table="results/group/leaderboard.tsv",
        figure="results/group/leaderboard.png",
    log:
        "logs/group/leaderboard.log",
    benchmark:
        "logs/group/leaderboard.benchmark.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(500, per_input_mb=10),
        runtime=minutes(10),
    params:
        subjects=list(COHORT.subjects),
        code=code("leaderboard"),
    script:
        "../scripts/leaderboard.py"
