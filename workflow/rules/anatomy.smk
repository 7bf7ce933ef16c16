rule anatomy:
    """Read the surfaces and choose the sources."""
    input:
        lambda w: declared(COHORT.anatomy_files(w.subject)),
    output:
        anatomy="results/work/sub-{subject}/anatomy.npz",
        source_spaces="results/sub-{subject}/anatomy/cortex-src.fif",
    log:
        "logs/sub-{subject}/anatomy.log",
    benchmark:
        "logs/sub-{subject}/anatomy.benchmark.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1000, per_source_kb=5),
        runtime=15,
    params:
        source=lambda w: COHORT.subjects[w.subject]["anatomy"],
        sources=SETTINGS["anatomy"]["sources"],
        stamps=lambda w: stamps(COHORT.anatomy_files(w.subject)),
        code=code("anatomy"),
    script:
        "../scripts/anatomy.py"


rule plot_anatomy:
    """Draw the surfaces, for a check by eye."""
    input:
        anatomy=rules.anatomy.output.anatomy,
    output:
        figure="results/sub-{subject}/anatomy/surfaces.png",
    log:
        "logs/sub-{subject}/plot_anatomy.log",
    benchmark:
        "logs/sub-{subject}/plot_anatomy.benchmark.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(800, per_source_kb=3),
        runtime=10,
    params:
        code=code("plot_anatomy"),
    script:
        "../scripts/plot_anatomy.py"
