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
        runtime=minutes(30),
    params:
        settings=SETTINGS,
        code=code("write_report"),
    script:
        "../scripts/write_report.py"


use rule write_report as subject_report with:
    input:
        shown=lambda w: subject_items(w.subject),
        template=rules.write_report.input.template,
        captions=rules.write_report.input.captions,
    output:
        page="results/sub-{subject}/report.html",
    log:
        "logs/sub-{subject}/report.log",
    benchmark:
        "logs/sub-{subject}/report.benchmark.tsv"
