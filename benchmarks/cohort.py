"""CPU time of a dry run by the size of the cohort: python benchmarks/cohort.py [SNAKEMAKE'S FLAGS]

Each subject has the default configuration's anatomy, diffusion and studies, and a recording file
of its own. The file is empty but for its first blocks, which is all that a dry run reads.
"""

import os
import re
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import mne

from evimeg.project.folder import init_study

SIZES = (1, 100, 1000)
MOST_GROWTH = 11  # from 100 subjects to 1000


def write_cohort(folder: Path, size: int) -> None:
    """A study folder with that many subjects."""
    init_study(folder)
    evoked = folder / "any-ave.fif"
    mne.EvokedArray([[0.0]], mne.create_info(1, 1000, "mag")).save(evoked, verbose="error")
    subjects, recordings = ["subject,anatomy,diffusion"], ["subject,recording,file,trans"]
    for name in map("{:04}".format, range(size)):
        (folder / f"{name}-ave.fif").write_bytes(evoked.read_bytes())
        (folder / f"{name}-trans.fif").touch()
        subjects.append(f"{name},template,phantom")
        recordings.append(f"{name},tone,{name}-ave.fif,{name}-trans.fif")
    for name, rows in (("subjects", subjects), ("recordings", recordings)):
        (folder / "config" / f"{name}.tsv").write_text("\n".join(rows))


def dry_run(folder: Path, *arguments: str) -> tuple[int, float, float]:
    """The number of jobs, the CPU seconds and the peak memory in MB."""
    command = [sys.executable, "-m", "snakemake", *arguments, "--dry-run"]
    with (log := folder / "dry.log").open("w") as file:
        process = subprocess.Popen(command, cwd=folder, stdout=file, stderr=file)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(log.read_text()[-3000:])
    jobs = re.findall(r"(?m)^total +(\d+)", log.read_text())[0]
    return int(jobs), usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    """Print a row per size. `one_job_s` is what each cluster job spends before its script."""
    print("subjects\tjobs\tcpu_s\tmemory_mb\tone_job_s")
    seconds = {}
    for size in SIZES:
        with TemporaryDirectory() as name:
            write_cohort(folder := Path(name), size)
            jobs, seconds[size], memory = dry_run(folder, *sys.argv[1:])
            _, parse, _ = dry_run(folder, "results/work/sub-0000/anatomy.npz")
        print(f"{size}\t{jobs}\t{seconds[size]:.1f}\t{memory:.0f}\t{parse:.1f}", flush=True)
    growth = seconds[1000] / seconds[100]
    print(f"Ten times the subjects take {growth:.1f} times as long.")
    sys.exit(growth > MOST_GROWTH)


if __name__ == "__main__":
    main()
