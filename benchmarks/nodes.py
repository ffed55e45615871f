# SPDX-License-Identifier: GPL-3.0-or-later
"""A file through many node processes, one killed and restarted, at an SNR where eight radios fail.

The channel is plain NumPy. Every radio has the same SNR, and its own start, clock, carrier, phase,
noise and DC offset. A quarter have I and Q swapped, and all have 8 bits, as an RTL-SDR does.
"""

import argparse
import contextlib
import fcntl
import json
import math
import resource
import subprocess
import sys
import tempfile
import termios
import time
from pathlib import Path

import numpy as np
from gnuradio import energymod as em
from scipy import special

COMMAND = [sys.executable, "-m", "gnuradio.energymod"]
RATE = 2e6
PACKET_BYTES = 1500
NOISE_RMS = 0.2
MOST_LEAD_SECONDS, MOST_CLOCK_ERROR, MOST_CARRIER_OFFSET = 0.2, 100e-6, 0.15
FED_BYTES = 2**17
# The shares of the transmission at which one node is killed, and at which it is back.
OUTAGE = 0.35, 0.5


def energymod(*arguments):
    result = subprocess.run([*COMMAND, *map(str, arguments), "--json"], capture_output=True)
    return json.loads(result.stdout)


def noise(rng, shape):
    """Complex, of unit power."""
    parts = rng.standard_normal((*shape, 2), np.float32) * np.float32(0.5**0.5)
    return parts.view(np.complex64)[..., 0]


def scaled(sent, snr_db):
    """The samples at that SNR over unit noise, for the mean power of on-off keying."""
    return sent * np.float32(10 ** (snr_db / 20) * 2**0.5 / abs(sent).max())


def record(rng, sent, snr_db, path):
    """One free-running radio's recording. All end together, as live radios would."""
    envelope = abs(scaled(sent, snr_db))
    lead = RATE * MOST_LEAD_SECONDS * rng.uniform(0.05, 1)
    step = 1 + MOST_CLOCK_ERROR * rng.uniform(-1, 1)
    times = np.arange(-lead, len(sent) + 40_000, step)
    cycles = (0.25 + MOST_CARRIER_OFFSET * rng.uniform(-1, 1)) * times + rng.random()
    phase = (2 * np.pi * (cycles - np.floor(cycles))).astype(np.float32)
    amplitude = np.interp(times, np.arange(len(sent)), envelope).astype(np.float32)
    samples = amplitude * (np.cos(phase) + 1j * np.sin(phase)) + noise(rng, times.shape)
    samples = NOISE_RMS * (samples + 0.1 * noise(rng, (1,)))
    parts = samples.astype(np.complex64).view(np.float32).reshape(-1, 2)
    parts = parts[:, ::-1] if rng.random() < 0.25 else parts
    np.rint(127.5 * parts + 127.5).clip(0, 255).astype(np.uint8).tofile(path)


class Node:
    """An `energymod node` process that reads a pipe, as it would from rtl_sdr."""

    def __init__(self, bind="tcp://127.0.0.1:*"):
        command = [*COMMAND, "node", "/dev/stdin", "--datatype", "cu8", "--bind", bind, "--json"]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        self.process = subprocess.Popen(command, **pipes)

    def feed(self, data):
        """Write once the node has read what came before, so that all nodes keep abreast."""
        while any(fcntl.ioctl(self.process.stdin, termios.FIONREAD, bytes(4))):
            if self.process.poll() is not None:
                raise RuntimeError(f"A node ended: {self.process.stderr.read().decode()}")
            time.sleep(0.005)
        self.process.stdin.write(data)
        self.process.stdin.flush()

    def says(self, word):
        """Wait for a line with that word, and return the line's last word."""
        said = []
        for line in self.process.stderr:
            said.append(line.decode())
            if word in said[-1]:
                return said[-1].split()[-1]
        raise RuntimeError(f"A node ended: {''.join(said)}")


def end(process):
    process.kill()
    process.wait()
    for pipe in process.stdin, process.stdout, process.stderr:
        with contextlib.suppress(AttributeError, BrokenPipeError):
            pipe.close()


def through_nodes(recordings, output):
    """Play the recordings abreast into a node each. Return the reports of rx and of the nodes."""
    air = [np.fromfile(path, np.uint8) for path in recordings]
    length = max(map(len, air))
    with contextlib.ExitStack() as stack:

        def start(*bind):
            node = Node(*bind)
            stack.callback(end, node.process)
            return node

        def noise_bytes(seed):
            """A node binds once it has seen how its pipe begins."""
            parts = NOISE_RMS * noise(np.random.default_rng(seed), (8192,)).view(np.float32)
            return np.rint(127.5 * parts + 127.5).astype(np.uint8).tobytes()

        nodes = [start() for _ in air]
        for seed, node in enumerate(nodes):
            node.feed(noise_bytes(seed))
        places = [node.says("serving") for node in nodes]
        command = [*COMMAND, "rx", *places, output, "--json", "--timeout", "60"]
        rx = subprocess.Popen(command, stdout=subprocess.PIPE)
        stack.callback(end, rx)
        for node in nodes:
            node.says("connected")
        state = "up"
        for remaining in range(length, 0, -FED_BYTES):
            if state == "up" and 1 - remaining / length > OUTAGE[0]:
                nodes[0].process.kill()
                nodes[0].process.wait()
                state = "down"
            if state == "down" and 1 - remaining / length > OUTAGE[1]:
                nodes[0] = start(places[0].removeprefix("node:"))
                nodes[0].feed(noise_bytes(len(nodes)))
                nodes[0].says("connected")
                state = "back"
            for node, data in list(zip(nodes, air, strict=True))[state == "down" :]:
                first = len(data) - remaining
                node.feed(data[max(first, 0) : max(first + FED_BYTES, 0)].tobytes())
        reports = [json.loads(node.process.communicate(timeout=120)[0]) for node in nodes]
        return json.loads(rx.communicate(timeout=120)[0]), reports


def ideal_successes(rng, radios, snr_db, trials):
    """The packets that so many radios decode on one clock, with no offset and no quantisation."""
    modem, successes = em.Modem(), 0
    for _ in range(trials):
        sent = scaled(np.pad(modem.modulate([rng.bytes(PACKET_BYTES)]), 4096), snr_db)
        successes += len(modem.demodulate(sent[:, None] + noise(rng, (len(sent), radios))))
    return successes


def run(folder, nodes, few, snr_db, size, seed):
    """Send `size` bytes through all the nodes, then through the `few` with the best SNR."""
    rng = np.random.default_rng(seed)
    content = rng.bytes(size)
    (folder / "sent").write_bytes(content)
    packets = energymod("tx", folder / "sent", folder / "air.cf32")["packets"]
    sent = np.fromfile(folder / "air.cf32", np.complex64)
    recordings = [folder / f"{index}.cu8" for index in range(nodes)]
    for path in recordings:
        record(rng, sent, snr_db, path)
    report, node_reports = through_nodes(recordings, folder / "got")
    snrs = [float(radio["snr_db"] or "-inf") for radio in report["radios"]]
    best = [recordings[index] for index in np.argsort(snrs)[-few:]]
    return {
        "packets": packets,
        "intact": report["complete"] and (folder / "got").read_bytes() == content,
        "rx": report,
        "share": max(each["share_of_complex64"] for each in node_reports),
        "best_few": energymod("rx", *best, folder / "few")["received"],
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=32)
    parser.add_argument("--few", type=int, default=8, help="the subsets that must fail")
    parser.add_argument("--snr-db", type=float, default=-16.0, help="of each radio, per sample")
    parser.add_argument("--bytes", type=int, default=17_000, help="of the file")
    parser.add_argument("--trials", type=int, default=50, help="packets for the ideal few radios")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        result = run(Path(folder), args.nodes, args.few, args.snr_db, args.bytes, args.seed)
    packets, radios = result["packets"], result["rx"]["radios"]
    print(
        f"{args.nodes} nodes at {args.snr_db:g} dB: {result['rx']['received']} of {packets} "
        f"packets, file {'intact' if result['intact'] else 'DAMAGED'}, "
        f"{sum(bool(radio['locked']) for radio in radios)} locked at the end"
    )
    print(f"the node that was killed: locked {radios[0]['locked']}, {radios[0]['counts']}")
    print(f"most bytes from a node: {result['share']:.1%} of complex64's")
    print(
        f"the {args.few} radios with the best SNR, from their samples: {result['best_few']} packets"
    )
    if args.trials:
        rng = np.random.default_rng([args.seed, 1])
        successes = ideal_successes(rng, args.few, args.snr_db, args.trials)
        # The radios are alike, so one bound on a packet's chance holds for every subset.
        chance = special.betaincinv(successes + 1, max(args.trials - successes, 1e-9), 0.999)
        subsets = math.comb(args.nodes, args.few)
        print(
            f"{args.few} ideal radios on one clock: {successes} of {args.trials} packets, so at "
            f"99.9% confidence the chance that any of the {subsets:,} subsets delivers the file "
            f"is below {min(subsets * chance ** (args.bytes // PACKET_BYTES), 1):.1g}"
        )
    usage = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    print(f"CPU time: {sum(each.ru_utime + each.ru_stime for each in usage):.0f} s")
    return int(not result["intact"])


if __name__ == "__main__":
    sys.exit(main())
