# Which of a publication's items each job makes, and from what.

from evimeg.papers.catalogue import CATALOGUE, papers_under

PAPERS = papers_under(SETTINGS, STUDIES)


def paper_jobs(paper):
    """The items that need no more than the studies in `studies.run`, and the others."""
    made = [item for item in paper.items if item.file]
    listed = [item for item in made if item.studies <= set(CHOSEN)]
    return {"items": listed, "extras": [item for item in made if item not in listed]}


def paper_files(name, items):
    return [f"results/sub-{{subject}}/papers/{name}/{item.file}" for item in items]


def paper_index(name):
    return f"results/sub-{{subject}}/papers/{name}/index.tsv"


def paper_inputs(items):
    """The subject's own files, and the parts of each table under names such as extent__metrics."""
    own = {
        "anatomy": rules.anatomy.output.anatomy,
        "connectome": rules.connectome.output.connectome,
        "tracts": rules.place_tractogram.output.tracts,
    }
    inputs = {}
    for need in sorted({need for item in items for need in item.needs}):
        if need in own:
            inputs[need] = own[need]
            continue
        summarise = getattr(rules, f"summarise_{need}")
        tables = {name: [path] for name, path in summarise.output.items() if path.endswith(".tsv")}
        tables |= {name: list(summarise.input[name]) for name in STUDIES[need].tables}
        inputs |= {f"{need}__{name}": paths for name, paths in tables.items()}
    return inputs


def paper_modules(items):
    return sorted({item.module.replace(".", "/") for item in items})


def paper_results(*names):
    """What the named targets make. A subject without diffusion data is left out of a wired one."""

    def results(wildcards):
        paths = []
        for name in names:
            paper = PAPERS[name]
            subjects = DIFFUSION if paper.wired else COHORT.subjects
            if lacking := [subject for subject in COHORT.subjects if subject not in subjects]:
                fault = (
                    f"{SETTINGS['subjects']}: {name} needs a connectome, but {len(lacking)} of "
                    f"{len(COHORT.subjects)} subjects have no 'diffusion', the first being "
                    f"{lacking[0]}. Give an image, a tractogram, 'template' or 'phantom'."
                )
                if not subjects and len(names) == 1:
                    sys.exit(f"Error: {fault}")
                logger.warning(f"{fault} They are left out of {name}.")
            files = paper_files(name, [item for item in paper.items if item.file])
            paths += expand([paper_index(name), *files], subject=subjects)
        return paths

    return results


def reported_items(name):
    """The index, and the items that are not part of another figure of the report."""
    items = paper_jobs(PAPERS[name])["items"]
    return [paper_index(name), *paper_files(name, [item for item in items if not item.also_in])]


REPORTED = {
    name: reported_items(name)
    for name, paper in PAPERS.items()
    if any(item.studies & set(CHOSEN) for item in paper.items)
}


def paper_items(subject):
    """For the report: each publication of which `studies.run` has a study."""
    names = [name for name in REPORTED if subject in DIFFUSION or not PAPERS[name].wired]
    return [path.format(subject=subject) for name in names for path in REPORTED[name]]
