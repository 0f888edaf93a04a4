"""The CPU that the picture stage takes on calm footage, against another checkout of Reelcheck.

python -m tests.benchmarks.frames_against OTHER_CHECKOUT
"""

from tests.benchmarks import footage
from tests.benchmarks.checkouts import compare

ROUNDS = 5
# Each checkout's own benchmark sets up its own default models.
WORKER = """
import json, sys
from pathlib import Path
from tests.benchmarks.frames import Models, cpu_seconds

models = Models()
for path in map(json.loads, sys.stdin):
    print(cpu_seconds(models.analyse, Path(path))[0], flush=True)
"""


def jobs():
    paths = {
        "720p, 30 fps, 40 s": footage.calm_short(),
        "720p, 10 fps, 40 s": footage.calm_short_light(),
        "768 × 432, 10 fps, 139 s": footage.ROOM,
    }
    return {name: [str(path)] * ROUNDS for name, path in paths.items()}


if __name__ == "__main__":
    compare(__doc__, WORKER, jobs)
