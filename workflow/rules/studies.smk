rule localisation:
    """Simulate patches under one array, and find them by every method."""
    input:
        anatomy=rules.anatomy.output.anatomy,
    output:
        metrics="results/work/sub-{subject}/studies/localisation/{array}.tsv",
    log:
        "logs/sub-{subject}/studies/localisation-{array}.log",
    benchmark:
        "logs/sub-{subject}/studies/localisation-{array}.benchmark.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1600, per_source_kb=40),
        runtime=15 + LOCALISATION["repeats"] * len(LOCALISATION["snr_db"]) // 3,
    params:
        study={key: LOCALISATION[key] for key in ("snr_db", "repeats", "fwhm_mm")},
        methods=METHODS,
        seed=SETTINGS["seed"],
        forward=SETTINGS["forward"],
        inversion=SETTINGS["inversion"],
        code=code("localisation"),
    script:
        "../scripts/localisation.py"


rule localisation_summary:
    """Gather the arrays' metrics, and draw their medians."""
    input:
        expand(rules.localisation.output, array=LOCALISATION["arrays"], allow_missing=True),
    output:
        error="results/sub-{subject}/studies/localisation/error.png",
        dispersion="results/sub-{subject}/studies/localisation/dispersion.png",
        summary="results/sub-{subject}/studies/localisation/summary.tsv",
        metrics="results/sub-{subject}/studies/localisation/metrics.tsv",
    log:
        "logs/sub-{subject}/studies/localisation_summary.log",
    benchmark:
        "logs/sub-{subject}/studies/localisation_summary.benchmark.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(500),
        runtime=5,
    params:
        code=code("localisation_summary"),
    script:
        "../scripts/localisation_summary.py"


rule group_localisation:
    """Pool all subjects' repeats."""
    input:
        expand(rules.localisation_summary.output.metrics, subject=STUDIED),
    output:
        table="results/group/localisation.tsv",
    log:
        "logs/group/localisation.log",
    benchmark:
        "logs/group/localisation.benchmark.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(500, per_input_mb=10),
        runtime=10,
    params:
        code=code("group_localisation"),
    script:
        "../scripts/group_localisation.py"
