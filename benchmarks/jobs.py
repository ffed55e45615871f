"""Timed runs, served to the benchmark by whichever release this process imports.

They use only what 1.0.0 has, unless a request's flags ask for more. Each answer is a rate.
"""

import contextlib
import io
import json
import sys

import flowgraphs
import monte_carlo
import packets
from gnuradio import energymod as em
from gnuradio.energymod._cli import main
from harness import ANTENNAS, timed


def simulate(flags: str, antennas: int, samples: float, whole: bool = False) -> float:
    """Antenna samples a second in the command's flowgraph; with `whole`, its set-up included."""
    symbols, printed = int(samples / antennas), io.StringIO()
    words = f"simulate --antennas {antennas} --symbols {symbols} --seed 1 --json {flags}".split()
    with contextlib.redirect_stdout(printed):
        status, seconds = timed(lambda: main(words))
    if status:
        raise RuntimeError(f"energymod {' '.join(words)} failed")
    result = json.loads(printed.getvalue())
    exact = result["exact_ser"]
    if exact is not None and not result["ser_low"] / 2 <= exact <= 2 * result["ser_high"]:
        raise RuntimeError(f"{flags}: the SER is {result['ser']}, where {exact} is due")
    return result["antenna_samples_per_second"] * (result["seconds"] / seconds if whole else 1)


# Each job takes the samples that it is to process.
JOBS = {
    "flowgraph": lambda samples: flowgraphs.ours(int(samples / ANTENNAS)),
    "sweep": lambda samples: monte_carlo.ours(int(samples / ANTENNAS)),
    "simulate": simulate,
    "packets": packets.rate,
}


def serve() -> None:
    """A request with `seconds` gets as much work as takes that long, so slow machines end too."""
    rates: dict[str, float] = {}
    input()  # The first request is for the version.
    print(json.dumps(em.__version__), flush=True)
    for line in sys.stdin:
        request = json.loads(line)
        job, seconds = JOBS[request.pop("job")], request.pop("seconds", None)
        if seconds is not None:
            if line not in rates:
                # Start-up weighs on a short trial, so a second one corrects it.
                rates[line] = job(**request, samples=seconds / 2 * job(**request, samples=4e6))
            request["samples"] = seconds * rates[line]
        rates[line] = job(**request)
        print(json.dumps(rates[line]), flush=True)


if __name__ == "__main__":
    serve()
