"""Many scenes in little memory: each is visited three times, with a restart of the daemon.

python -m benchmarks.revisit.scenes [--scenes 2000]

Every pass has other gains and fresh noise. After the restart, each tenth scene has changed.
Exits 1 if the daemon took more than 150 MiB, missed a change, or told of one that was none.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import cv2
import numpy as np
import zmq
from tqdm import tqdm

SHAPE = (256, 256, 4)
CHANGED_EVERY = 10


def frame_of(scene: int, visit: int) -> np.ndarray:
    coarse = np.random.default_rng(scene).uniform(800, 3000, (48, 48, SHAPE[2]))
    ground = cv2.resize(coarse.astype(np.float32), (264, 264), interpolation=cv2.INTER_CUBIC)
    if visit == 2 and scene % CHANGED_EVERY == 0:
        ground[100:120, 60:90] += (500, 300, 600, -400)
    rng = np.random.default_rng([scene, visit])
    top, left = rng.integers(0, 9, 2)
    seen = ground[top : top + SHAPE[0], left : left + SHAPE[1]] * rng.uniform(0.8, 1.2, SHAPE[2])
    return (seen + 20 * rng.standard_normal(SHAPE, np.float32)).clip(0).astype(np.uint16)


def fly(folder: Path, scenes: int, visits: range) -> float:
    """One life of the daemon. Returns its peak resident memory in MiB."""
    endpoint = f"ipc://{folder}/frames"
    config = {
        "source": {"kind": "zmq", "socket": "rep", "endpoint": endpoint, "when_behind": "every"},
        "detector": {"preset": "revisit"},
        "outputs": [{"kind": "jsonl", "path": "alerts.jsonl"}],
        "state_dir": str(folder),
        "no_signal_after": None,
    }
    (folder / "config.yaml").write_text(json.dumps(config))
    command = [sys.executable, "-m", "cpdd", "run", "-c", str(folder / "config.yaml")]
    with subprocess.Popen(command) as daemon, zmq.Context() as context:
        try:
            with context.socket(zmq.REQ) as sender:
                sender.rcvtimeo, sender.linger = 120_000, 0
                sender.connect(endpoint)
                for visit, scene in tqdm([(v, s) for v in visits for s in range(scenes)]):
                    send(sender, f"tile/{scene}", frame_of(scene, visit))
                for _ in range(3):  # a reply tells that the frame before it is done
                    send(sender, "last", frame_of(1, 0))
            status = Path(f"/proc/{daemon.pid}/status").read_text()
        finally:
            daemon.terminate()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


def send(sender: zmq.Socket, scene: str, frame: np.ndarray) -> None:
    header = {"dtype": frame.dtype.name, "shape": frame.shape, "scene": scene}
    sender.send_multipart([json.dumps(header).encode(), frame.tobytes()])
    sender.recv()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", type=int, default=2000)
    scenes = parser.parse_args().scenes
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        peak = max(fly(folder, scenes, range(2)), fly(folder, scenes, range(2, 3)))
        stored = np.mean([file.stat().st_size for file in folder.glob("scenes/*.scene")])
        messages = [json.loads(line) for line in (folder / "alerts.jsonl").read_text().splitlines()]
    told = [message["scene"] for message in messages if message["type"] == "new"]
    changed = {f"tile/{scene}" for scene in range(0, scenes, CHANGED_EVERY)}
    found = len(changed.intersection(told))
    unregistered = sum(message["type"] == "unregistered" for message in messages)
    print(f"peak resident memory  {peak:.0f} MiB")
    print(f"a stored scene        {stored / frame_of(0, 0).nbytes:.2f} frames")
    print(f"changes found         {found} of {len(changed)}")
    print(f"other events          {len(told) - found}")
    print(f"unregistered passes   {unregistered}")
    return int(peak > 150 or not found == len(changed) == len(told))


if __name__ == "__main__":
    sys.exit(main())
