# The configuration, the sheets, and the helpers that rules share.

import sys

from evimeg.errors import InputError
from evimeg.project.cohort import read_cohort
from evimeg.project.config import checked_config
from evimeg.project.fingerprint import fingerprint
from evimeg.project.schema import read_schema

if Path("config/config.yaml").exists():

    configfile: "config/config.yaml"


ENVIRONMENT = WORKFLOW.parent / "envs" / "evimeg.yaml"
DEMO = {kind: f"resources/demo/simulated-{kind}.fif" for kind in ("ave", "trans")}
SAMPLE_NAMES = [
    *expand("subjects/sample/surf/{side}.white", side=["lh", "rh"]),
    *expand("subjects/sample/label/{side}.aparc.annot", side=["lh", "rh"]),
    *expand("subjects/sample/bem/{layer}.surf", layer=["inner_skull", "outer_skull", "outer_skin"]),
    *expand("MEG/sample/sample_audvis{end}.fif", end=["-ave", "-cov", "_raw-trans"]),
    "MEG/sample/ernoise-cov.fif",
]
SAMPLE = expand("resources/mne-sample/{name}", name=SAMPLE_NAMES)

try:
    SETTINGS = checked_config(
        config,
        read_schema(WORKFLOW / "schemas" / "config.schema.yaml"),
        origin=" or ".join(dict.fromkeys(map(str, workflow.configfiles))) or "--config",
    )
    COHORT = read_cohort(
        Path(SETTINGS["subjects"]),
        Path(SETTINGS["recordings"]),
        WORKFLOW / "schemas",
        generated=[*DEMO.values(), *SAMPLE],
    )
    if COHORT.missing and workflow.output_settings.dryrun:
        raise InputError("\n".join(COHORT.missing))
except InputError as error:
    sys.exit(f"Error: {error}")

METHODS = SETTINGS["methods"]
LOCALISATION = SETTINGS["studies"]["localisation"]
STUDIED = list(COHORT.subjects) if LOCALISATION["arrays"] else []


wildcard_constraints:
    subject="[^/]+",
    recording="[^/]+",
    method=r"\w+",
    array=r"[\w+]+",


onstart:
    # With --keep-going, a missing file fails its own job and the other subjects finish.
    if COHORT.missing and not workflow.execution_settings.keep_going:
        sys.exit(
            "Error: " + "\n".join([*COHORT.missing, "With --keep-going, the other rows run."])
        )


def declared(paths):
    """Snakemake would read braces in a path as a wildcard, so such files are no inputs."""
    return [path for path in paths if "{" not in path]


def stamps(paths):
    """A parameter that changes with the files that could not be declared."""
    return [Path(path).stat().st_mtime for path in paths if "{" in path]


def code(script):
    """A parameter that changes with the script and the library modules that it imports."""
    return fingerprint(WORKFLOW / "scripts" / f"{script}.py")


def memory(base_mb, per_source_kb=0, per_input_mb=0):
    """Memory that grows with the source space, the input files and each retry."""

    def needed(wildcards, input, attempt):
        sources_mb = per_source_kb * SETTINGS["anatomy"]["sources"] / 1000
        inputs_mb = per_input_mb and per_input_mb * input.size_mb
        return int(attempt * (base_mb + sources_mb + inputs_mb))

    return needed


def localize_results():
    tables = [f"results/sub-{s}/localize/{r}/peaks.tsv" for s, r in COHORT.recordings]
    return tables + ["results/group/peaks.tsv"] * bool(tables)


def study_results():
    tables = [f"results/sub-{subject}/studies/localisation/metrics.tsv" for subject in STUDIED]
    return tables + ["results/group/localisation.tsv"] * bool(tables)


def report_items(wildcards):
    """Every table and figure, in the order of the page."""
    items = [path for path in localize_results() + study_results() if "results/group" in path]
    recordings = {subject: [] for subject in COHORT.subjects}
    for subject, recording in COHORT.recordings:
        recordings[subject].append(recording)
    for subject in COHORT.subjects:
        items += expand(rules.plot_anatomy.output.figure, subject=subject)
        shown = [rules.peaks.output.table, rules.prepare.output.table, *rules.plot_sensors.output]
        items += [
            path.format(subject=subject, recording=recording, method=method)
            for recording in recordings[subject]
            for method in METHODS
            for path in [*shown, *rules.plot_sources.output]
        ]
        if STUDIED:
            items += expand(rules.localisation_summary.output, subject=subject)
    return list(dict.fromkeys(items))
