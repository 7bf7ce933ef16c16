# The configuration, the sheets, and the helpers that rules share.

import atexit
import gc
import os
import sys
from pathlib import Path

from snakemake.sourcecache import LocalGitFile

from evimeg.delays.registry import DELAY_METHODS, SEARCHES
from evimeg.errors import InputError
from evimeg.project.cohort import read_cohort
from evimeg.project.config import check_wiring, checked_config
from evimeg.project.configfile import read_config
from evimeg.project.fingerprint import LIBRARY, fingerprint
from evimeg.project.folder import installed_workflow
from evimeg.project.plans import study_plans
from evimeg.project.schema import read_schema

# A large cohort's DAG is millions of long-lived objects, which Python would scan again and again.
gc.set_threshold(100_000, 100)
atexit.register(gc.freeze)

# Snakemake 9.27 fails on every script of a git+file module, whose path it hands over as an object.
if isinstance(workflow.current_basedir, LocalGitFile):
    LocalGitFile.join = lambda self, path, join=LocalGitFile.join: join(self, str(path))

CONFIG = Path("config/config.yaml")
MOST_ON_A_PAGE = 10  # subjects, of about 20 MB each
SNAKEMAKE_MB = 500  # its own two processes count towards a cluster job's memory
DEMO = {kind: f"resources/demo/simulated-{kind}.fif" for kind in ("ave", "trans", "cov")}
SAMPLE_NAMES = [
    *expand("subjects/sample/surf/{side}.white", side=["lh", "rh"]),
    *expand("subjects/sample/label/{side}.aparc.annot", side=["lh", "rh"]),
    *expand("subjects/sample/bem/{layer}.surf", layer=["inner_skull", "outer_skull", "outer_skin"]),
    *expand("MEG/sample/sample_audvis{end}.fif", end=["-ave", "-cov", "_raw-trans"]),
    "MEG/sample/ernoise-cov.fif",
]
SAMPLE = expand("resources/mne-sample/{name}", name=SAMPLE_NAMES)

ORIGIN = " or ".join(dict.fromkeys(map(str, [*workflow.configfiles, CONFIG])))

try:
    WORKFLOW = Path(str(workflow.current_basedir)).parent
    if not WORKFLOW.is_dir():
        WORKFLOW = installed_workflow(Path(workflow.source_path("../lib/evimeg/__init__.py")))
    SETTINGS = checked_config(
        # A module that is given settings takes no others.
        config if workflow.modifier.skip_configfile else read_config(CONFIG, config),
        read_schema(WORKFLOW / "schemas" / "config.schema.yaml"),
        ORIGIN,
    )
    COHORT = read_cohort(
        Path(SETTINGS["subjects"]),
        Path(SETTINGS["recordings"]),
        WORKFLOW / "schemas",
        generated=[*DEMO.values(), *SAMPLE],
    )
    DIFFUSION = {name: given for name in COHORT.subjects if (given := COHORT.diffusion(name))}
    check_wiring(SETTINGS, [name for name in COHORT.subjects if name not in DIFFUSION], ORIGIN)
    if COHORT.missing and workflow.output_settings.dryrun:
        raise InputError("\n".join(COHORT.missing))
except InputError as error:
    sys.exit(f"Error: {error}")

ENVIRONMENT = WORKFLOW.parent / "envs" / "evimeg.yaml"
METHODS = SETTINGS["methods"]
POSE = SETTINGS["pose"]
POSED = {
    key: row
    for key, row in COHORT.recordings.items()
    if row.get("channels", SETTINGS["preparation"]["channels"]) != "eeg"
}
TRACKING = SETTINGS["tractography"]
RECORDINGS_OF = {subject: {} for subject in COHORT.subjects}
for (subject, recording), row in COHORT.recordings.items():
    RECORDINGS_OF[subject][recording] = row
STUDIES = {name: plan for name, plan in study_plans(SETTINGS).items() if plan.parts}
CHOSEN = [name for name in SETTINGS["studies"]["run"] if name in STUDIES]


wildcard_constraints:
    subject="[^/]+",
    recording="[^/]+",
    method=r"\w+",
    part=r"[\w+]+",
    chunk=r"[1-9]\d*",
    study="|".join(name for name, plan in study_plans(SETTINGS).items() if plan.pooled),


onstart:
    # With --keep-going, a missing file fails its own job and the other subjects finish.
    if COHORT.missing and not workflow.execution_settings.keep_going:
        sys.exit(
            "Error: " + "\n".join([*COHORT.missing, "With --keep-going, the other rows run."])
        )


def is_plain(path):
    """Snakemake reads braces as a wildcard, and quotes paths for a cluster's shell by `repr`."""
    return "{" not in path and repr(str(path)) == f"'{path}'" and not path.startswith('"')


def declared(paths):
    """The files that can be a rule's inputs."""
    return [path for path in paths if is_plain(path)]


def stamps(paths):
    """A parameter that changes with the files that could not be declared."""
    return [Path(path).stat().st_mtime for path in paths if not is_plain(path)]


def code(script, *modules):
    """A parameter that changes with the script and the library modules that it imports."""
    named = [LIBRARY / "evimeg" / f"{module}.py" for module in modules]
    return fingerprint(WORKFLOW / "scripts" / f"{script}.py", *named)


def memory(base_mb, per_source_kb=0, per_input_mb=0):
    """Memory that grows with the source space, the input files and each retry."""

    def needed(wildcards, input, attempt):
        sources_mb = per_source_kb * SETTINGS["anatomy"]["sources"] / 1000
        # What a group of jobs makes for itself is not there yet, and is small.
        there = filter(os.path.isfile, input if per_input_mb else ())
        inputs_mb = per_input_mb * sum(map(os.path.getsize, there)) / 2**20
        return int(attempt * (SNAKEMAKE_MB + base_mb + sources_mb + inputs_mb))

    return needed


def minutes(first):
    """A time limit that grows with each retry."""
    return lambda wildcards, attempt: attempt * first


def if_posed(path):
    """An input that `localize` needs only where it is to use the pose that was found."""
    return lambda w: [path] if POSE["apply"] and (w.subject, w.recording) in POSED else []


def each_recording(path, keys):
    """As a function, because every cluster job would otherwise list the whole cohort's files."""
    return lambda w: [path.format(subject=s, recording=r) for s, r in keys]


def study_outputs(study):
    plan, folder = STUDIES[study], f"results/sub-{{subject}}/studies/{study}"
    figures = {name: f"{folder}/{name}.png" for name in plan.figures}
    tables = ["summary"] * plan.summary + ["tests"] * plan.tests + ["metrics", *plan.shown]
    return figures | {name: f"{folder}/{name}.tsv" for name in tables}


def localize_results():
    tables = [f"results/sub-{s}/localize/{r}/peaks.tsv" for s, r in COHORT.recordings]
    return tables + ["results/group/peaks.tsv"] * bool(tables)


def pose_results():
    names = ["pose-trans.fif"] + ["curves.tsv"] * POSE["curves"]
    files = [f"results/sub-{s}/pose/{r}/{name}" for s, r in POSED for name in names]
    return files + ["results/group/pose.tsv"] * bool(files)


def subjects_of(study):
    return DIFFUSION if STUDIES[study].wired else COHORT.subjects


def study_tables(study):
    return [f"results/sub-{subject}/studies/{study}/metrics.tsv" for subject in subjects_of(study)]


def study_results():
    pooled = [study for study in CHOSEN if STUDIES[study].pooled and subjects_of(study)]
    tables = [path for study in CHOSEN for path in study_tables(study)]
    return tables + [f"results/group/{study}.tsv" for study in pooled]


def recording_items(subject, recording):
    paths = [rules.peaks.output.table, rules.prepare.output.table, *rules.plot_sensors.output]
    paths += [*rules.components.output, *rules.compare_methods.output]
    paths += [path.replace("{method}", m) for m in METHODS for path in rules.plot_sources.output]
    paths += list(rules.plot_quality.output) * COHORT.is_raw(subject, recording)
    if (subject, recording) in POSED:
        paths += [path for path in rules.pose_results.output if not path.endswith(".fif")]
        paths += list(rules.pose_curves.output) * POSE["curves"]
    own = [path.format(subject=subject, recording=recording) for path in paths]
    return own + motif_items(subject, recording)


def subject_items(subject):
    """A subject's tables and figures, in the order of the page."""
    anatomy = [*rules.plot_anatomy.output] + [*rules.plot_overlay.output] * COHORT.has_image(
        subject
    )
    items = [path.format(subject=subject) for path in anatomy] + connectome_items(subject)
    for recording in RECORDINGS_OF[subject]:
        items += recording_items(subject, recording)
    for study in CHOSEN:
        if subject in subjects_of(study):
            items += [path.format(subject=subject) for path in study_outputs(study).values()]
    return items + leaderboard_results(subject) + paper_items(subject)


def report_items(wildcards):
    """Every table and figure, in the order of the page. A large cohort has a page per subject."""
    results = localize_results() + pose_results() + motif_targets() + study_results()
    group = claim_items() + [path for path in results if path.startswith("results/group/")]
    group += leaderboard_results() + fusion_results()
    if len(COHORT.subjects) > MOST_ON_A_PAGE:
        return group + expand(rules.subject_report.output.page, subject=COHORT.subjects)
    return group + [path for subject in COHORT.subjects for path in subject_items(subject)]
