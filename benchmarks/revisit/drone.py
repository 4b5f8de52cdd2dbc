"""Second passes made from one real capture: turned, shifted, scaled, and in other light.

python -m benchmarks.revisit.drone FOLDER [--trials 10]

FOLDER has a file for each lens. Each trial has its own directions, gains, noise and changed spot.
"""

import argparse
from pathlib import Path

import numpy as np

import cpd

from .passes import begun, iou, motion, moved, moved_mask, read, stored

DEGREES, SHIFT, SCALE = 5, 40, 0.03
GAINS = 0.8, 1.2
NOISE = 0.01  # of each band's mean
CHANGED_SHARE = 0.002


def with_other_ground(ground: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """A square is covered with the least alike of five others. Returns the ground and the mask."""
    side = round((CHANGED_SHARE * ground[..., 0].size) ** 0.5)
    size = np.array(ground.shape[:2])
    corners = rng.integers(size // 5, size * 4 // 5 - side, (6, 2))
    spot, *others = (np.s_[top : top + side, left : left + side] for top, left in corners)
    changed, mask = ground.astype(np.float32), np.zeros(size, bool)
    source = max(others, key=lambda other: np.abs(changed[other] - changed[spot]).mean())
    changed[spot], mask[spot] = ground[source], True
    return changed, mask


def trial(ground: np.ndarray, seed: int) -> tuple[int, int, float]:
    """The events without a change, those with it, and the latter's IoU with the truth."""
    rng = np.random.default_rng(seed)
    heading, (turn, zoom) = rng.uniform(0, 2 * np.pi), rng.choice([-1, 1], 2)
    shift = SHIFT * np.array([np.cos(heading), np.sin(heading)])
    homography = motion(ground.shape, turn * DEGREES, 1 + zoom * SCALE, shift)
    changed, truth = with_other_ground(ground, rng)
    results = []
    for later in (ground, changed):
        seen = moved(later, homography) * rng.uniform(*GAINS, ground.shape[2])
        seen += rng.standard_normal(seen.shape, np.float32) * NOISE * seen.mean(axis=(0, 1))
        detector = cpd.Detector("revisit")
        detector.update(ground)
        results.append(detector.update(stored(seen, ground.dtype)))
        if results[-1].notice:
            raise RuntimeError(f"trial {seed}: {results[-1].notice}")
    overlap = iou(results[1].mask, moved_mask(truth, homography))
    return len(begun(results[0])), len(begun(results[1])), overlap


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--trials", type=int, default=10)
    args = parser.parse_args()
    ground = read(args.folder, align=True)[0].pixels
    print("trial  events, unchanged  events, changed   IoU")
    for seed in range(args.trials):
        print("{:5}  {:17}  {:15}  {:.2f}".format(seed, *trial(ground, seed)), flush=True)


if __name__ == "__main__":
    main()
