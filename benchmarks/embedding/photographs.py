"""Memory and processor time of embedding photographs of 12 megapixels, and of a second start.

python -m benchmarks.embedding.photographs [COUNT]

The files are copies of a few generated JPEGs. Each ends in other bytes, so each is decoded.
"""

import io
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

WIDTH, HEIGHT, ORIGINALS = 4_000, 3_000, 4
START = """
import sys, time, pabbo
items = pabbo.Items.from_folder(sys.argv[1], embed=True)
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1]
print(
    f"{len(items.content.coordinates):,} embedded in {time.process_time():.1f} s,",
    f"{int(peak) * 1024 / 1e6:.0f} MB at most; model loaded: {'onnxruntime' in sys.modules}",
)
"""


def photograph(rng: np.random.Generator) -> bytes:
    """Patches of colour under a grain that makes the file as large as a phone's."""
    patches = Image.fromarray(rng.integers(20, 230, (6, 8, 3), dtype=np.uint8))
    smooth = np.asarray(patches.resize((WIDTH, HEIGHT), Image.Resampling.BILINEAR))
    grain = rng.integers(0, 16, (HEIGHT, WIDTH, 1), dtype=np.uint8)
    Image.fromarray(smooth + grain).save(file := io.BytesIO(), "JPEG", quality=88)
    return file.getvalue()


def main(count: int) -> None:
    rng = np.random.default_rng(0)
    originals = [photograph(rng) for _ in range(ORIGINALS)]
    print(f"{count:,} files of {np.mean([*map(len, originals)]) / 1e6:.1f} MB", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        (folder := Path(scratch, "photographs")).mkdir()
        for number in range(count):
            (folder / f"{number}.jpg").write_bytes(originals[number % ORIGINALS] + b"%d" % number)
        environment = os.environ | {"PABBO_CACHE": str(Path(scratch, "cache"))}
        for start in ("First", "Second"):
            print(f"{start} start: ", end="", flush=True)
            subprocess.run([sys.executable, "-c", START, folder], env=environment, check=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1_000)
