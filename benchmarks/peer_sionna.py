"""Runs in Sionna's own venv: a request on each line of input, [errors, seconds] in answer."""

import json
import os
import sys
import time

import torch
from sionna.phy.channel import ChannelModel, FlatFadingChannel, OFDMChannel
from sionna.phy.ofdm import ResourceGrid

torch.set_num_threads(len(os.sched_getaffinity(0)))
SPACING = 15e3


class Taps(ChannelModel):
    """Independent Rayleigh taps a sample apart: far less work than any of Sionna's own models."""

    def __init__(self, powers, antennas, subcarriers):
        super().__init__(precision="single", device="cpu")
        self.amplitudes, self.antennas = torch.tensor(powers).sqrt()[:, None], antennas
        self.delays = torch.arange(len(powers)) / (subcarriers * SPACING)

    def __call__(self, batch_size, num_time_steps, sampling_frequency):
        shape = batch_size, 1, self.antennas, 1, 1, len(self.delays), num_time_steps
        gains = torch.randn(shape, dtype=torch.complex64) * self.amplitudes
        return gains, self.delays.expand(batch_size, 1, 1, -1)


def flat(work):
    channel = FlatFadingChannel(1, work["antennas"], precision="single", device="cpu")

    def energies(x, noise_power):
        y = torch.view_as_real(channel(x[:, None], noise_power)).flatten(1)
        return torch.linalg.vecdot(y, y) / work["antennas"]

    return energies


def ofdm(work):
    """The channel in the frequency domain, with a new draw for each OFDM symbol."""
    count, spread, antennas = work["subcarriers"], work["spread"], work["antennas"]
    options = {"precision": "single", "device": "cpu"}
    grid = ResourceGrid(1, count, SPACING, **options)
    channel = OFDMChannel(Taps(work["taps"], antennas, count), grid, **options)

    def energies(x, noise_power):
        spectra = x.reshape(-1, count // spread).repeat(1, spread)
        y = torch.view_as_real(channel(spectra[:, None, None, None], noise_power))
        copies = y.reshape(len(spectra), antennas * spread, -1)
        return copies.square().mean(1).reshape(-1, 2).sum(1)

    return energies


for line in sys.stdin:
    work = json.loads(line)
    energies = (ofdm if "subcarriers" in work else flat)(work)
    amplitudes = torch.tensor(work["powers"]).sqrt().to(torch.complex64)
    thresholds, noise_power = torch.tensor(work["thresholds"]), torch.tensor(work["noise_power"])
    errors, start = 0, time.perf_counter()
    with torch.inference_mode():
        for _ in range(work["batches"]):
            sent = torch.randint(len(amplitudes), (work["batch"],))
            decided = torch.bucketize(energies(amplitudes[sent], noise_power), thresholds)
            errors += int((decided != sent).sum())
    print(json.dumps([errors, time.perf_counter() - start]), flush=True)
