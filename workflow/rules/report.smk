rule write_report:
    """Put every table and figure on one page."""
    input:
        shown=report_items,
        template=WORKFLOW / "report" / "report.html.j2",
        captions=WORKFLOW / "report" / "captions.yaml",
    output:
        page="results/report.html",
    log:
        "logs/report.log",
    benchmark:
        "logs/report.benchmark.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(500),
        runtime=15,
    params:
        settings=SETTINGS,
        code=code("write_report"),
    script:
        "../scripts/write_report.py"
