rule claims:
    """Judge the publications' claims by all subjects' studies."""
    input:
        claimed_tables,
    output:
        table="results/claims.tsv",
    log:
        "logs/claims.log",
    benchmark:
        "logs/claims.benchmark.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(500, per_input_mb=10),
        runtime=minutes(10),
    params:
        code=code("claims"),
    script:
        "../scripts/claims.py"
