"""Run a command beside a private one-node SLURM: python benchmarks/slurm.py COMMAND...

It needs Debian's slurm-wlm and munge. Its configuration, key and state lie in a temporary folder,
and it listens on loopback only. It kills jobs that exceed their memory, and keeps no accounts.
"""

import getpass
import os
import secrets
import shlex
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from ipaddress import ip_address
from pathlib import Path
from shutil import which
from tempfile import TemporaryDirectory

import psutil

CPUS = 2
# Without accounts there is no sacct. The jobs are short, so their state is asked for often.
FLAGS = [
    *("--cores", str(CPUS), "--slurm-status-command", "squeue"),
    *("--slurm-init-seconds-before-status-checks", "2", "--seconds-between-status-checks", "2"),
]
CONFIGURATION = """\
ClusterName=evimeg
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
MailProg=/bin/true
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0
JobAcctGatherType=jobacct_gather/linux
JobAcctGatherFrequency=2
JobAcctGatherParams=OverMemoryKill
MinJobAge=86400
SlurmdParameters=config_overrides
NodeName={host} NodeAddr=127.0.0.1 CPUs={cpus} RealMemory={memory_mb}
PartitionName=local Nodes=ALL Default=YES State=UP
"""


@contextmanager
def private_slurm() -> Iterator[dict[str, str]]:
    """Give the environment in which SLURM's commands reach the cluster."""
    host = socket.gethostname()
    if not ip_address(socket.gethostbyname(host)).is_loopback:
        sys.exit(f"SLURM listens on the address of {host}. Make that 127.0.0.1 in /etc/hosts.")
    with TemporaryDirectory(prefix="slurm-") as name, ExitStack() as running:
        _configure(folder := Path(name), host.partition(".")[0])
        path = f"{folder / 'bin'}{os.pathsep}{os.environ['PATH']}"
        environment = os.environ | {"SLURM_CONF": str(folder / "slurm.conf"), "PATH": path}

        def start(*command: str) -> None:
            running.enter_context(_daemon(command, folder, environment))

        def ask(*command: str) -> str:
            return subprocess.run(command, env=environment, capture_output=True, text=True).stdout

        files = ("key", "pid", "seed", "log")
        options = [f"--{kind}-file={folder}/munge.{kind}" for kind in files]
        start("munged", "--foreground", f"--socket={folder}/munge.socket", *options)
        _wait((folder / "munge.socket").exists, folder)
        start("slurmctld", "-D")
        start("slurmd", "-D")
        _wait(lambda: ask("sinfo", "--noheader", "--format=%t").strip() == "idle", folder)
        try:
            yield environment
        finally:
            ask("scancel", "--partition=local")
            _wait(lambda: not ask("squeue", "--noheader"), folder)


def _configure(folder: Path, host: str) -> None:
    folder.chmod(0o755)  # munged wants its socket within everyone's reach
    (key := folder / "munge.key").touch(0o600)
    key.write_bytes(secrets.token_bytes(128))
    for name in ("state", "spool", "bin"):
        (folder / name).mkdir()
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        ports = a.getsockname()[1], b.getsockname()[1]
    node = {"host": host, "cpus": CPUS, "memory_mb": psutil.virtual_memory().total // 2**20}
    text = CONFIGURATION.format(folder=folder, ports=ports, user=getpass.getuser(), **node)
    (folder / "slurm.conf").write_text(text)
    # Snakemake's plugin clears SLURM_CONF before it calls srun, which would then look in /etc.
    srun = shlex.join(["env", f"SLURM_CONF={folder}/slurm.conf", _program("srun")])
    (folder / "bin/srun").write_text(f'#!/bin/sh\nexec {srun} "$@"\n')
    (folder / "bin/srun").chmod(0o755)


def _program(name: str) -> str:
    found = which(name) or which(name, path="/usr/sbin")
    return found or sys.exit(f"{name} is missing. Install slurm-wlm and munge.")


@contextmanager
def _daemon(command: tuple[str, ...], folder: Path, environment: dict[str, str]) -> Iterator[None]:
    name, *options = command
    with (folder / f"{name}.out").open("w") as log:
        process = subprocess.Popen(
            [_program(name), *options],
            env=environment,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
    try:
        yield
    finally:
        process.terminate()
        process.wait()


def _wait(done: Callable[[], bool], folder: Path, seconds: float = 90) -> None:
    deadline = time.monotonic() + seconds
    while not done():
        if time.monotonic() > deadline:
            said = "".join(path.read_text() for path in folder.glob("*.out"))
            sys.exit(f"SLURM did not respond within {seconds} s. Its daemons said:\n{said}")
        time.sleep(0.5)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    with private_slurm() as cluster:
        sys.exit(subprocess.run(sys.argv[1:], env=cluster).returncode)
