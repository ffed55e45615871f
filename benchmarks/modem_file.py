# SPDX-License-Identifier: GPL-3.0-or-later
"""Send a file with `energymod tx`, through every impairment at once, into `energymod rx`.

The channel is stock GNU Radio blocks and NumPy. It feeds the receiver through a named pipe, since
a megabyte on 64 antennas is 35 GB of samples. The SNR is per sample and antenna, averaged over the
antennas, with the echo's gain or loss counted in the signal.
"""

import argparse
import json
import os
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import numpy as np
from gnuradio import blocks, filter, gr

SNR_DB = {1: 0.0, 2: -2.0, 4: -5.0, 8: -7.0, 64: -13.0}
ENERGYMOD = Path(sysconfig.get_path("scripts")) / "energymod"
ECHO_GAIN = 0.5
ECHO_SAMPLES = 1.9
PEAK = 0.7


class Array(gr.sync_block):
    """Mixes the direct path and the echo onto each antenna, and writes noisy 12-bit samples."""

    def __init__(self, pipe, antennas, peak_snr_db, carrier, rng):
        super().__init__("array", [np.complex64] * 2, None)
        self.pipe, self.rng = pipe, rng
        gains = 10 ** (rng.permutation(np.linspace(-6, 6, antennas)) / 20)
        paths = gains * [[1], [ECHO_GAIN]] * np.exp(2j * np.pi * rng.random((2, antennas)))
        response = paths[0] + paths[1] * np.exp(-2j * np.pi * carrier * ECHO_SAMPLES)
        self.noise = np.float32(rng.uniform(5, 100))  # Converter steps: the scale is unknown.
        power = 2 * self.noise**2 * 10 ** (peak_snr_db / 10) / PEAK**2
        self.paths = (paths * np.sqrt(power / np.mean(abs(response) ** 2))).astype(np.complex64)
        self.offsets = rng.uniform(-300, 300, 2 * antennas).astype(np.float32)

    def work(self, inputs, _):
        count = min(len(inputs[0]), 2**17 // len(self.offsets))
        signal = np.stack([inputs[0][:count], inputs[1][:count]], axis=1) @ self.paths
        parts = self.rng.standard_normal((count, len(self.offsets)), np.float32)
        parts *= self.noise
        parts += signal.view(np.float32)
        parts += self.offsets
        try:
            self.pipe.write(np.rint(parts, out=parts).clip(-2048, 2047).astype("<i2").data)
        except BrokenPipeError:  # The receiver has the whole file.
            return -1
        return count


def run_channel(source_path, pipe, antennas, peak_snr_db, rng):
    sign = 1 if antennas.bit_length() % 2 else -1
    ratio, offset = 1 + sign * 100e-6, sign * 0.02
    graph = gr.top_block()
    common = [
        blocks.file_source(gr.sizeof_gr_complex, str(source_path)),
        blocks.delay(gr.sizeof_gr_complex, int(rng.integers(10_000))),
        filter.mmse_resampler_cc(rng.random(), ratio),
        blocks.rotator_cc(2 * np.pi * offset),
        filter.dc_blocker_cc(32, True),
    ]
    graph.connect(*common)
    array = Array(pipe, antennas, peak_snr_db, 0.25 + offset, rng)
    for port, delay in enumerate([0, ECHO_SAMPLES]):
        time = np.arange(-8, 11) - delay
        path = filter.fir_filter_ccf(1, np.sinc(time) * np.cos(np.pi * time / 21) ** 2)
        path.set_min_output_buffer(0, 2**17)
        graph.connect(common[-1], path, (array, port))
    graph.run()


def transfer(folder, antennas, peak_snr_db):
    """Return the receiver's report, and whether its file is the one that was sent."""
    meta, data = folder / "heard.sigmf-meta", folder / "heard.sigmf-data"
    fields = {"core:datatype": "ci16_le", "core:num_channels": antennas, "core:version": "1.2.0"}
    meta.write_text(json.dumps({"global": fields, "captures": [], "annotations": []}))
    os.mkfifo(data)
    output = folder / f"received-{antennas}"
    command = [ENERGYMOD, "rx", meta, output, "--json", "--timeout", "600"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as rx:
        with open(data, "wb", buffering=0) as pipe:
            rng = np.random.default_rng(antennas)
            run_channel(folder / "air.sigmf-data", pipe, antennas, peak_snr_db, rng)
        report = json.load(rx.stdout)
    data.unlink()
    return report, rx.returncode == 0 and output.read_bytes() == (folder / "sent").read_bytes()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bytes", type=int, default=2**20)
    parser.add_argument("--antennas", type=int, nargs="+", choices=SNR_DB, default=list(SNR_DB))
    parser.add_argument("--margin-db", type=float, default=0, help="added to the stated SNRs")
    parser.add_argument("--levels", type=int, default=2)
    parser.add_argument("--fec", action=argparse.BooleanOptionalAction, default=True)
    args = parser.parse_args()
    flags = [f"--levels={args.levels}", f"--peak={PEAK}", "--fec" if args.fec else "--no-fec"]
    mean_db = 10 * np.log10(np.mean(np.linspace(0, 1, args.levels) ** 2))
    status = 0
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "sent").write_bytes(np.random.default_rng(0).bytes(args.bytes))
        subprocess.run(
            [ENERGYMOD, "tx", folder / "sent", folder / "air.sigmf-meta", *flags], check=True
        )
        for antennas in args.antennas:
            snr_db = SNR_DB[antennas] + args.margin_db
            report, intact = transfer(folder, antennas, snr_db - mean_db)
            print(
                f"{antennas:2} antennas at {snr_db:5.1f} dB: {'intact' if intact else 'DAMAGED'}, "
                f"{report['received']} packets received, {report['failed']} failed, "
                f"{report['missed']} missed",
                flush=True,
            )
            status |= not intact
    return status


if __name__ == "__main__":
    sys.exit(main())
