# What a study takes besides the anatomy.


def connectome_if(wanted):
    return lambda w: (
        [rules.connectome.output.connectome.format(subject=w.subject)] if wanted else []
    )


def noise_if(wanted):
    """The subject's recordings that may bring continuous noise. HCP's, which do, have no trans."""

    def records(wildcards):
        rows = RECORDINGS_OF[wildcards.subject] if wanted else {}
        names = [
            n for n, row in rows.items() if {"noise", "empty_room"} & set(row) or "trans" not in row
        ]
        path = rules.noise_record.output.record
        return [path.format(subject=wildcards.subject, recording=name) for name in names]

    return records
