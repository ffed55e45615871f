"""Runs in Sionna's own venv: a request on each line of input, [errors, seconds] in answer."""

import json
import os
import sys
import time

import torch
from sionna.phy.channel import FlatFadingChannel

torch.set_num_threads(len(os.sched_getaffinity(0)))

for line in sys.stdin:
    work = json.loads(line)
    channel = FlatFadingChannel(1, work["antennas"], precision="single", device="cpu")
    amplitudes = torch.tensor(work["powers"]).sqrt().to(torch.complex64)
    thresholds, noise_power = torch.tensor(work["thresholds"]), torch.tensor(work["noise_power"])
    errors, start = 0, time.perf_counter()
    with torch.inference_mode():
        for _ in range(work["batches"]):
            sent = torch.randint(len(amplitudes), (work["batch"],))
            y = torch.view_as_real(channel(amplitudes[sent, None], noise_power)).flatten(1)
            energies = torch.linalg.vecdot(y, y) / work["antennas"]
            errors += int((torch.bucketize(energies, thresholds) != sent).sum())
    print(json.dumps([errors, time.perf_counter() - start]), flush=True)
