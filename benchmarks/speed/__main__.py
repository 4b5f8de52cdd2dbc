"""Speed and memory on one thread, beside one read of the frame and OpenCV's MOG2 and KNN.

    python -m benchmarks.speed [--footage SEQUENCE] [CASE ...]

Times are means of the thread's CPU time over 220 frames or more after warm-up, so they include
the periodic work. Every frame has fresh noise. A read is `frame.max()` on the same frames. The
peers get the same scene as uint8, without shadow detection; they draw a whole mask, and cpd
the events with their masks. The daemon's figures are of a real `cpd run`, by the wall clock.
Exits 1 if a floor is missed.
"""

import argparse
import platform
import re
import sys
from pathlib import Path

import cv2
import numpy as np

from cpd import kernels

from . import cases
from .report import Report

CASES = {
    "inline": cases.inline,
    "video": cases.video,
    "forms": cases.forms,
    "footage": cases.footage,
    "line": cases.line_scan,
    "everything": cases.everything_changes,
    "scaling": cases.scaling,
    "daemon": cases.daemon,
}


def machine() -> str:
    name = re.search(r"^(?:model name|Model)\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.M)
    return (
        f"{name[1] if name else platform.machine()}, {kernels.BACKEND} kernels; Python "
        f"{platform.python_version()}, NumPy {np.__version__}, OpenCV {cv2.__version__}"
    )


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(CASES)}")
    parser.add_argument(
        "--footage", type=Path, metavar="SEQUENCE", help="a folder with real frames in input/"
    )
    args = parser.parse_args()
    if unknown := set(args.cases) - set(CASES):
        parser.error(f"no case {min(unknown)}; choose from {', '.join(CASES)}")
    if args.footage and not (args.footage / "input").is_dir():
        parser.error(f"{args.footage} has no input/")

    cv2.setNumThreads(1)
    report = Report()
    for name in args.cases or CASES:
        print(f"{name} ...", file=sys.stderr, flush=True)
        CASES[name](report, *([args.footage] if name == "footage" else []))
    print(f"{machine()}\n\n{report}")
    return 1 if report.missed else 0


if __name__ == "__main__":
    sys.exit(main())
