"""What a folder of 500 photographs of 12 million pixels costs: CPU time, and bytes sent.

The photograph is the one that you name, or else matplotlib's sample, enlarged and given a camera's grain.
"""

import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image

from fairdraft import pictures
from fairdraft.files import read_draft


def sample(path):
    from matplotlib.cbook import get_sample_data

    pixels = np.asarray(Image.open(get_sample_data("grace_hopper.jpg")).resize((3024, 4032)), np.int16)
    grain = np.random.default_rng(0).integers(-12, 12, (4032, 3024, 1), np.int16)
    Image.fromarray((pixels + grain).clip(0, 255).astype(np.uint8)).save(path, quality=92)
    return path


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        original = Path(shutil.copy(sys.argv[1], folder)) if sys.argv[1:] else sample(folder / "lot.jpg")
        for number in range(499):
            os.link(original, original.with_stem(f"lot {number}"))
        start = time.process_time()
        for path in read_draft(folder, people=["Ana", "Ben"]).pictures.values():
            pictures.check(path)
        seconds = time.process_time() - start
        print(f"reading and checking 500 of {original.stat().st_size:,} bytes: {seconds:.2f} s")
        for size in ("small", "tiny", "large"):
            start = time.process_time()
            length = len(pictures.scaled(original, size).data)
            print(f"{size}: {length:,} bytes in {time.process_time() - start:.3f} s")


if __name__ == "__main__":
    main()
