"""Peak memory of one policy step at the paper's full size. It takes a few minutes.

python -m benchmarks.full_step [RECIPE]
"""

import resource
import sys
import tempfile
import time

from benchmarks.training_runs import SHORT_VALIDATION
from pabbo.cli import main

if __name__ == "__main__":
    recipe = sys.argv[1] if len(sys.argv) > 1 else "paper-2d"
    flags = ["--steps=1", "--warm_up=0", "--accelerator=cpu", *SHORT_VALIDATION]
    with tempfile.TemporaryDirectory() as out:
        if status := main(["train", "--config", recipe, "--out", out, *flags]):
            sys.exit(status)
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(f"{recipe}: {gigabytes:.2f} GB at the peak, {time.process_time():.0f} s with start-up")
