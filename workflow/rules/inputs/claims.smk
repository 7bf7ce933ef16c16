# The tables by which the publications' claims are judged.


def claimed_tables(wildcards):
    tables = [
        f"results/sub-{subject}/studies/{study}/{table}.tsv"
        for study in CHOSEN
        for subject in subjects_of(study)
        for table in STUDIES[study].claimed
    ]
    return tables + [f"results/sub-{subject}/connectome/summary.tsv" for subject in DIFFUSION]


def claim_items():
    """A lab that runs none of the publications' studies has no use for a page of 'not run'."""
    judged = any(STUDIES[study].claimed and subjects_of(study) for study in CHOSEN)
    return ["results/claims.tsv"] * judged
