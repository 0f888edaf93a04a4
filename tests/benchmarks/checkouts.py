"""Give the same jobs to this checkout of Reelcheck and to another, and compare their CPU time."""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

from tests.support.outside_data import OUTSIDE_DATA


def compare(description, worker, jobs):
    """`worker` is a program that answers each line of JSON with its CPU time. `jobs()` gives lists of them by name."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("other", type=Path, help="a checkout of another release")
    other = parser.parse_args().other.resolve()
    if not OUTSIDE_DATA.is_dir() or not (other / "moderation").is_dir():
        sys.exit("This benchmark needs the public test files (REELCHECK_TEST_DATA) and another checkout.")
    print("| work | this checkout | the other | ratio |\n|---|---|---|---|")
    with _start(worker, Path(__file__).parents[2]) as this, _start(worker, other) as that:
        for name, its in jobs().items():  # in turns, so that a busy spell on the machine hits both
            turns = [(_seconds(this, job), _seconds(that, job)) for job in its]
            ours, theirs = map(sum, zip(*turns, strict=True))
            print(f"| {name} | {ours:.1f} s | {theirs:.1f} s | {ours / theirs:.2f} |", flush=True)


def _start(worker, checkout):
    environment = os.environ | {"PYTHONPATH": str(checkout), "PYTHONDONTWRITEBYTECODE": "1"}
    environment["REELCHECK_TEST_DATA"] = str(OUTSIDE_DATA)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", worker], cwd=checkout, env=environment, text=True, **pipes)


def _seconds(worker, job):
    print(json.dumps(job), file=worker.stdin, flush=True)
    return float(worker.stdout.readline() or sys.exit("A checkout could not do the work."))
