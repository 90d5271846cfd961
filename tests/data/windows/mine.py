"""A user's functions, with all that once went wrong on Windows."""

import faulthandler
import glob
import itertools
import os
import subprocess
import sys
import time

from scaling import SCALE


def noise(rng, n, N=1):
    return SCALE * N * rng.standard_normal(n)


def mean(rng, x):
    print("φ is printed")
    return {"estimate": x.mean(), "t": x[0], "T": x[1]}


def spin():
    """Start a program, and never give up the GIL again."""
    subprocess.Popen([sys.executable, "-c", "import time; time.sleep(900)", os.getcwd()])
    os.makedirs("spinning", exist_ok=True)
    sum(itertools.count())


def faulty(rng, x):
    if x[0] > 5:  # in replication 18
        faulthandler._read_null()
    if x[0] < -4.5:  # in replication 22
        spin()
    return {"estimate": x.mean()}


def sticks(rng, x):
    """If asked to, it gets stuck as soon as some of its results are saved."""
    if folder := os.environ.get("STICK_IN"):
        time.sleep(0.05)
        if glob.glob(f"{folder}/records/*.npz"):
            spin()
    return {"estimate": x.mean()}


def far(rng, x):
    with open("D:/" + "shift.txt") as file:
        return {"estimate": x.mean() + float(file.read())}
