# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs in Sionna's own venv: a request on each line of input, counts and seconds in answer."""

import json
import sys
import time
from functools import cache

import torch
from sionna.phy.channel import ChannelModel, FlatFadingChannel, OFDMChannel
from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder
from sionna.phy.ofdm import ResourceGrid

SPACING = 15e3
OPTIONS = {"precision": "single", "device": "cpu"}


class Taps(ChannelModel):
    """Independent Rayleigh taps a sample apart: far less work than any of Sionna's own models."""

    def __init__(self, powers, antennas, subcarriers):
        super().__init__(**OPTIONS)
        self.amplitudes, self.antennas = torch.tensor(powers).sqrt()[:, None], antennas
        self.delays = torch.arange(len(powers)) / (subcarriers * SPACING)

    def __call__(self, batch_size, num_time_steps, sampling_frequency):
        shape = batch_size, 1, self.antennas, 1, 1, len(self.delays), num_time_steps
        gains = torch.randn(shape, dtype=torch.complex64) * self.amplitudes
        return gains, self.delays.expand(batch_size, 1, 1, -1)


def flat(work):
    channel = FlatFadingChannel(1, work["antennas"], **OPTIONS)

    def energies(x, noise_power):
        y = torch.view_as_real(channel(x[:, None], noise_power)).flatten(1)
        return torch.linalg.vecdot(y, y) / work["antennas"]

    return energies


def ofdm(work):
    """The channel in the frequency domain, with a new draw for each OFDM symbol."""
    count, spread, antennas = work["subcarriers"], work["spread"], work["antennas"]
    grid = ResourceGrid(1, count, SPACING, **OPTIONS)
    channel = OFDMChannel(Taps(work["taps"], antennas, count), grid, **OPTIONS)

    def energies(x, noise_power):
        spectra = x.reshape(-1, count // spread).repeat(1, spread)
        y = torch.view_as_real(channel(spectra[:, None, None, None], noise_power))
        copies = y.reshape(len(spectra), antennas * spread, -1)
        return copies.square().mean(1).reshape(-1, 2).sum(1)

    return energies


def uncoded(work):
    """The symbol errors, and the seconds."""
    energies = (ofdm if "subcarriers" in work else flat)(work)
    amplitudes = torch.tensor(work["powers"]).sqrt().to(torch.complex64)
    thresholds, noise_power = torch.tensor(work["thresholds"]), torch.tensor(work["noise_power"])
    errors, start = 0, time.perf_counter()
    for _ in range(work["batches"]):
        sent = torch.randint(len(amplitudes), (work["batch"],))
        decided = torch.bucketize(energies(amplitudes[sent], noise_power), thresholds)
        errors += int((decided != sent).sum())
    return errors, time.perf_counter() - start


@cache
def ldpc(data_bits, coded_bits):
    """With the decoder's defaults: 20 iterations of belief propagation."""
    encoder = LDPC5GEncoder(data_bits, coded_bits, **OPTIONS)
    return encoder, LDPC5GDecoder(encoder, **OPTIONS)


def frames_through(channel, work, whole):
    """The frames, those lost, and the seconds: of the `whole` link, or of the decoder alone."""
    encode, decode = ldpc(work["data_bits"], work["coded_bits"])
    lost = seconds = 0
    for _ in range(work["frames"] // work["batch"]):
        start = time.perf_counter()
        bits = torch.randint(2, (work["batch"], work["data_bits"])).float()
        llrs = channel(encode(bits))
        start = start if whole else time.perf_counter()
        lost += int((decode(llrs) != bits).any(1).sum())
        seconds += time.perf_counter() - start
    return work["frames"], lost, seconds


def decoder(work):
    def bpsk(coded):
        variance = work["variance"]
        return (2 * coded - 1 + variance**0.5 * torch.randn(coded.shape)) * (2 / variance)

    return frames_through(bpsk, work, whole=False)


def coded(work):
    """Four levels in Rayleigh fading, where the energy has a gamma law."""
    energies, noise_power = flat(work), torch.tensor(work["noise_power"])
    powers = torch.tensor(work["powers"])[torch.tensor(work["labels"]).argsort()]
    amplitudes, means = powers.sqrt().to(torch.complex64), powers + noise_power

    def levels(codewords):
        pairs = codewords.reshape(-1, 2).long()
        received = energies(amplitudes[2 * pairs[:, 0] + pairs[:, 1]], noise_power)
        logs = (-work["antennas"] * (received[:, None] / means + means.log())).reshape(-1, 2, 2)
        by_bit = torch.stack([logs.logsumexp(2), logs.logsumexp(1)], 1)
        return (by_bit[..., 1] - by_bit[..., 0]).reshape(codewords.shape)

    return frames_through(levels, work, whole=True)


for line in sys.stdin:
    work = json.loads(line)
    job = {"uncoded": uncoded, "decoder": decoder, "coded": coded}[work["job"]]
    torch.set_num_threads(work.get("threads", 1))
    with torch.inference_mode():
        print(json.dumps(job(work)), flush=True)
