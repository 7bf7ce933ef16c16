"""What each rule used against what it asks for: python benchmarks/resources.py [SNAKEMAKE'S FLAGS]

Run it in the working folder of a finished run, with that run's flags, such as its --configfile.
It shows each rule's tightest job, and exits with 1 if one used more than it asks for.
"""

import re
import subprocess
import sys
from pathlib import Path

import pandas as pd

SNAKEMAKE_MB = 500  # as in workflow/rules/common.smk; the benchmark files leave it out
JOB = re.compile(r"rule (\w+):\n(?: .*\n)*? +benchmark: (.*)\n(?: .*\n)*? +resources: (.*)")


def jobs(flags: list[str]) -> pd.DataFrame:
    """A row per job that has left a benchmark file."""
    command = [sys.executable, "-m", "snakemake", *flags, "--dry-run", "--forceall"]
    said = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    rows = []
    for rule, benchmark, resources in JOB.findall(said):
        if Path(benchmark).exists():
            used = pd.read_csv(benchmark, sep="\t").iloc[-1]
            asked = dict(re.findall(r"(\w+)=(\d+)", resources))
            memory = used["max_rss"] + SNAKEMAKE_MB, int(asked["mem_mb"])
            rows.append((rule, *memory, used["s"] / 60, int(asked["runtime"])))
    return pd.DataFrame(rows, columns=["rule", "used_mb", "asked_mb", "used_min", "asked_min"])


def main() -> None:
    """Print the table."""
    table = jobs(sys.argv[1:])
    columns = []
    for unit in ("mb", "min"):
        used, asked, share = (f"{name}_{unit}" for name in ("used", "asked", "share"))
        ranked = table.assign(**{share: table[used] / table[asked]}).sort_values(share)
        columns.append(ranked.groupby("rule")[[used, asked, share]].last())
    tightest = pd.concat(columns, axis=1)
    print(tightest.round(2).to_string())
    sys.exit(bool(tightest.filter(like="share").gt(1).any(axis=None)))


if __name__ == "__main__":
    main()
