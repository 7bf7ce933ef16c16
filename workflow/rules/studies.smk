rule noise_record:
    """Keep a recording's continuous noise for the simulations."""
    input:
        anatomy=rules.anatomy.output.anatomy,
        recording=rules.prepare.output.recording,
    output:
        record="results/work/sub-{subject}/localize/{recording}/noise.npz",
    log:
        "logs/sub-{subject}/localize/{recording}/noise_record.log",
    benchmark:
        "logs/sub-{subject}/localize/{recording}/noise_record.benchmark.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(5000),
        runtime=minutes(30),
    params:
        row=lambda w: COHORT.recordings[w.subject, w.recording],
        settings=SETTINGS["preparation"],
        code=code("noise_record"),
    script:
        "../scripts/noise_record.py"


for study, plan in STUDIES.items():
    parts = f"results/work/sub-{{subject}}/studies/{study}/{{part}}"

    rule:
        """Run one part of a simulated study."""
        name:
            f"study_{study}"
        input:
            anatomy=rules.anatomy.output.anatomy,
            connectome=connectome_if(plan.wired),
            noise=noise_if(plan.noisy),
        output:
            **{table: f"{parts}/{table}.tsv" for table in plan.tables},
        log:
            f"logs/sub-{{subject}}/studies/{study}-{{part}}.log",
        benchmark:
            f"logs/sub-{{subject}}/studies/{study}-{{part}}.benchmark.tsv"
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=memory(1600, per_source_kb=40),
            runtime=minutes(plan.minutes),
        params:
            study=study,
            settings=plan.settings,
            forward=SETTINGS["forward"],
            delays=SETTINGS["delays"] if plan.wired else {},
            seed=SETTINGS["seed"],
            code=code("study", f"studies/{study}"),
        script:
            "../scripts/study.py"

    rule:
        """Gather a study's parts into its tables and figures."""
        name:
            f"summarise_{study}"
        input:
            **{
                table: expand(f"{parts}/{table}.tsv", part=plan.parts, allow_missing=True)
                for table in plan.tables
            },
        output:
            **study_outputs(study),
        log:
            f"logs/sub-{{subject}}/studies/{study}.log",
        benchmark:
            f"logs/sub-{{subject}}/studies/{study}.benchmark.tsv"
        group:
            "summaries-{subject}"
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=memory(600),
            runtime=minutes(10),
        params:
            study=study,
            code=code("study_summary", f"studies/{study}", f"plots/{study}"),
        script:
            "../scripts/study_summary.py"


rule group_study:
    """Pool all subjects' repeats."""
    input:
        lambda w: study_tables(w.study),
    output:
        table="results/group/{study}.tsv",
    log:
        "logs/group/{study}.log",
    benchmark:
        "logs/group/{study}.benchmark.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(500, per_input_mb=10),
        runtime=minutes(10),
    params:
        code=lambda w: code("group_study", f"studies/{w.study}"),
    script:
        "../scripts/group_study.py"
