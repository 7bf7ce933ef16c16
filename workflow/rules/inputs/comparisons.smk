# What enters the leaderboards and the fusion study, and what they make.

# As in evimeg.studies.leaderboard, which is too slow to import for every job
BENCHMARKS = ("localisation", "extent", "covariance")
RANKED = [study for study in CHOSEN if study in BENCHMARKS]


def ranked_metrics(subjects):
    path = "results/sub-{subject}/studies/{study}/metrics.tsv"
    return {study: expand(path, subject=subjects, study=study) for study in RANKED}


def leaderboard_results(subject=None):
    """One subject's table and figure, or the group's."""
    folder = "group" if subject is None else f"sub-{subject}"
    return [f"results/{folder}/leaderboard.{end}" for end in ("tsv", "png") if RANKED]


def has_both_modalities(row):
    kinds = set(row.get("channels", SETTINGS["preparation"]["channels"]).split("+"))
    return kinds > {"eeg"}


FUSED = [
    {"subject": subject, "recording": recording}
    for (subject, recording), row in COHORT.recordings.items()
    if has_both_modalities(row) and SETTINGS["fusion"]["methods"]
]


def each_fused(*paths):
    return [path.format(**names) for names in FUSED for path in paths]


def fusion_results():
    own = [path for path in rules.fuse.output if not path.endswith(".npz")]
    return list(rules.group_fusion.output) * bool(FUSED) + each_fused(*own)


def required_fusion(wildcards):
    if not FUSED:
        sys.exit(
            f"Error: {SETTINGS['recordings']}: no recording has both MEG and EEG selected, or "
            "fusion.methods is empty. Write meg+eeg in the 'channels' column."
        )
    return each_fused(rules.fuse.output.metrics)
