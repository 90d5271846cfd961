"""The two schedulers, as a user drives them from the shell."""

import subprocess

from tests.clusters.tools import until

SHIPPED = ["lag_selectors", "replications=12", "grid.n=[50]", "grid.phi=[1]", "grid.theta=[-0.5]"]


def shell(*words, timeout=300, **options):
    done = subprocess.run(
        list(map(str, words)), capture_output=True, text=True, timeout=timeout, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


class Scheduler:
    @classmethod
    def finish(cls, seconds=240):
        def is_empty():
            assert not cls.held()
            return not cls.jobs()

        until(is_empty, seconds)

    @staticmethod
    def held():
        return ""


class HTCondor(Scheduler):
    name = "htcondor"

    @staticmethod
    def jobs():
        return shell("condor_q", "-af", 'strcat(ClusterId, ".", ProcId)').split()

    @staticmethod
    def held():
        return shell("condor_q", "-constraint", "JobStatus == 5", "-af", "HoldReason")

    @staticmethod
    def cancel(job):
        shell("condor_rm", job)


class Slurm(Scheduler):
    name = "slurm"

    @staticmethod
    def jobs():
        return shell("squeue", "--all", "--noheader", "--array", "--format=%i").split()

    @staticmethod
    def cancel(job):
        shell("scancel", job)
