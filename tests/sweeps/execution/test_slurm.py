"""`--address slurm` on a real SLURM of two nodes, in namespaces of its own."""

import json
import os
import shlex
import shutil
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from sweeps.execution.cluster.slurm_job import job_grants
from tests.commands import ROOT, Background, assert_as_undisturbed, wait_for
from tracking.store.files import read_arrays

HERE = Path(__file__).parent
PROGRAMS = "slurmctld", "slurmd", "sbatch", "munged", "ip", "nsenter", "unshare"
NAMESPACES = "--net", "--mount", "--uts", "--pid"
UNSHARE = "unshare", *NAMESPACES, "--fork", "--mount-proc", "--kill-child"


class Slurm(Background):
    def __init__(self, home):
        self.home = home
        super().__init__([*UNSHARE, "bash", HERE / "slurm.sh"], cwd=home)

    def run(self, *command):
        (first,) = psutil.Process(self.process.pid).children()
        inside = "nsenter", f"--target={first.pid}", *NAMESPACES, "--wd"
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        env = first.environ() | {"PATH": path, "SLURM_CONF": str(self.home / "slurm.conf")}
        return subprocess.check_output([*inside, *map(str, command)], env=env, text=True).strip()

    def submit(self, *arguments):
        return self.run("sbatch", "--parsable", *arguments)

    def log(self, job):
        return (self.home / f"slurm-{job}.out").read_text()

    def has_ended(self, job):
        time.sleep(0.5)  # each question starts a process
        return job not in self.run("squeue", "--noheader", "--format=%A").split()

    def finish_job(self, job, state="COMPLETED"):
        wait_for(lambda: self.has_ended(job))
        assert f"JobState={state}" in self.run("scontrol", "show", "job", job), self.log(job)
        return self.log(job)


@pytest.fixture
def slurm(tmp_path_factory):
    usable = all(map(shutil.which, PROGRAMS)) and os.geteuid() == 0
    if not usable or subprocess.run([*UNSHARE, "true"], capture_output=True).returncode:
        missing = pytest.fail if os.environ.get("EXOBENCH_NEEDS_SLURM") else pytest.skip
        missing(f"needs root, namespaces and {', '.join(PROGRAMS)}")
    with Slurm(tmp_path_factory.mktemp("slurm")) as cluster:
        cluster.wait_until(lambda: "SLURM is ready" in cluster.output)
        yield cluster


def scontrol_with(details):
    def scontrol(*arguments):
        *_, subject, name = arguments
        hostnames = name.replace("n[1-2,7]", "n1 n2 n7")
        return {"job": details, "hostnames": hostnames, "node": "State=MIXED ThreadsPerCore=2"}[subject]

    return scontrol


def test_the_grant_is_read_from_this_jobs_record():
    details = """JobId=71 ArrayJobId=7 ArrayTaskId=1 JobName=other
     Nodes=z CPU_IDs=0 Mem=1 GRES=

JobId=7 ArrayJobId=7 ArrayTaskId=2 JobName=gpu:9(
   NumNodes=5 NumCPUs=9
   JOB_GRES=gpu:6
     Nodes=n[1-2,7] CPU_IDs=0-1,4 Mem=4000 GRES=
     Nodes=a CPU_IDs=0 Mem=2000 GRES=gpu:2(IDX:0,3)
     Nodes=b CPU_IDs=0 Mem=2000 GRES=gpu:a100:1(IDX:0),gpu:1g.5gb:3(IDX:1-3),nic:4(IDX:0-3)
"""
    assert job_grants("7", scontrol_with(details)) == [
        *[(node, 3, 0, None) for node in ("n1", "n2", "n7")],
        ("a", 1, 2, None),
        ("b", 1, 4, None),
    ]


def test_every_part_of_a_heterogeneous_job_counts_and_unwanted_threads_do_not():
    details = """JobId=7 HetJobId=7 HetJobOffset=0 JobName=sweep
   NumNodes=1 NumCPUs=6 NumTasks=1 CPUs/Task=3 ReqB:S:C:T=0:0:*:1
     Nodes=a CPU_IDs=0-3,6-7 Mem=2000 GRES=

JobId=8 HetJobId=7 HetJobOffset=1 JobName=sweep
   NumNodes=1 NumCPUs=4 NumTasks=1 CPUs/Task=4 ReqB:S:C:T=0:0:*:*
     Nodes=b CPU_IDs=0-3 Mem=2000 GRES=gpu:1(IDX:0)
"""
    assert job_grants("7", scontrol_with(details)) == [("a", 3, 0, 0), ("b", 4, 1, 1)]


def test_a_job_shares_its_nodes_is_cancelled_and_resumes(slurm, probe, undisturbed, tmp_path):
    out = tmp_path / "out"
    sweep = "--cpus-per-task=1", ROOT / "examples/slurm.sbatch", probe.write_sweep(tmp_path), "--out", out
    probe.hold(3, 4)
    first = slurm.submit(*sweep)

    def held_nodes():
        assert not slurm.has_ended(first), slurm.log(first)
        return {node for order, _, node, _ in probe.starts() if order > 2}

    wait_for(lambda: len(held_nodes()) == 2 and any(out.glob("trials/*.npz")))
    program = shlex.join(["exec", sys.executable, "-P", str(HERE / "neighbour.py")])
    shape = "--ntasks=2", "--nodes=1", "--gpus=2", ":", "--ntasks=1", "--gpus=1"  # a heterogeneous job
    neighbour = slurm.submit(*shape, "--wrap", f"SLURM_EXACT=1 {program}")
    assert json.loads(slurm.finish_job(neighbour).splitlines()[-1]) == {
        "CPU": [0, 1, 2],  # the head has none
        "GPU": [0, 1, 2],
        "devices": ["0", "1"],
        "memory monitor": "0",
        "tokens": 2,
        "left": 0,
    }
    assert not slurm.has_ended(first)

    slurm.run("scancel", first)
    log = slurm.finish_job(first, "CANCELLED")
    assert "Ray has 2 cores and 0 GPUs on 2 nodes" in log and "Finished trials are kept" in log
    finished = {path: list(read_arrays(path)["seconds"]) for path in out.glob("trials/*.npz")}

    probe.release()
    slurm.finish_job(slurm.submit(*sweep))
    assert_as_undisturbed(out, undisturbed)
    for path, seconds in finished.items():  # a seed that ran again would have another time
        assert list(read_arrays(path)["seconds"][: len(seconds)]) == seconds
    assert not [each for each in slurm.family() if "SLURM_JOB_ID" in each.info["environ"]]
    assert not list(slurm.temporary.glob("ray*"))
