# How the Snakemake workflow catalogue shows evimeg. It takes the settings from config/README.md.
usage:
  mandatory-flags:
    desc: >-
      First install the library beside Snakemake, with pip and from the same repository and tag as
      the module. The report is results/report.html.
    flags:
  software-stack-deployment:
    conda: true
    singularity: false
    singularity+conda: false
  report: false
