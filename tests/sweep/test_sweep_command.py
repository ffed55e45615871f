# SPDX-License-Identifier: GPL-3.0-or-later
import json
import os
import pty
import resource
import signal
import subprocess
import sys
import termios
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._cli import main
from gnuradio.energymod._sweep.cluster import _require_same_versions
from support import OWN_CODE, median

COMMAND = [sys.executable, "-m", "gnuradio.energymod", "sweep"]
# Two quick points, then one that sees no errors and so spends its budget.
SLOW = {"levels": 4, "antennas": [4, 8, 256], "symbols": 2_000_000, "seed": 3}
SLOW_FLAGS = ["--levels=4", "--antennas=4,8,256", "--symbols=2e6", "--seed=3"]


def wait_until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def saved(path):
    return len(em.sweep.load(path)) if path.exists() else 0


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


@pytest.fixture
def start():
    processes = []

    def start(command, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        processes.append(subprocess.Popen(command, start_new_session=True, **pipes | options))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.wait()


@pytest.fixture(scope="module")
def unbroken():
    return em.sweep.run(**SLOW)


def test_json_is_the_whole_output_and_matches_the_files(tmp_path, capsys):
    flags = "--antennas 4:16:x2 --k-db -inf,0 --method EXACT,Min-Distance --symbols 1e3 --json"
    files = ["--output", str(tmp_path / "r.json"), "--plot", str(tmp_path / "r.png")]
    assert main(["sweep", *flags.split(), *files]) == 0
    document = json.loads(capsys.readouterr().out)
    assert document == json.loads((tmp_path / "r.json").read_text())
    assert len(document["points"]) == 12
    assert document["energymod_version"] == em.__version__
    assert (tmp_path / "r.png").read_bytes().startswith(b"\x89PNG")


def test_an_own_parameter_lies_along_a_grey_plot(tmp_path):
    flags = "--parameters Gain_db=1,2 --plot-x Gain_db --antennas 2,3,4 --symbols 0 --grey --plot"
    assert main(["sweep", *flags.split(), str(tmp_path / "r.svg"), "--plot-width=3.5"]) == 0
    picture = (tmp_path / "r.svg").read_text()
    assert 'width="252pt"' in picture and "Gain (dB)" in picture and "#1f77b4" not in picture


def test_the_table_shows_the_seed_the_rates_and_the_stop(capsys):
    assert main(["sweep", "--levels", "4", "--antennas", "16", "--seed", "0", "--rate", "ber"]) == 0
    printed = capsys.readouterr().out
    assert "seed 0" in printed
    assert printed.split()[-8] == "9.404e-03" and printed.split()[-1] == "errors"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--antennas 1:10000 --snr-db 0:100:0.01", "over the limit"),
        ("--channel-file h.csv --values power --output h.csv --overwrite", "would overwrite"),
        ("--constellation c.json --output ./c.json --overwrite", "would overwrite"),
        ("--scheduler tpc://127.0.0.1:1", "unknown address scheme"),
        ("--output r.txt", "End it in .csv or .json"),
        ("--output no/r.csv --symbols 1e15 --errors inf", "folder does not exist"),
        ("--output full.csv --symbols 1e15 --errors inf", "disk is full"),
        ("--plot no/r.png --symbols 1e15 --errors inf", "Cannot write"),
        ("--plot-x gain --symbols 1e15 --errors inf", "--plot-x must be one of"),
        ("--plot r.png --plot-width 0 --symbols 1e15 --errors inf", "width (in inches)"),
        ("--plot r.gif --symbols 1e15 --errors inf", "End it in .png"),
    ],
)
def test_bad_input_is_refused_before_any_work(flags, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.savetxt("h.csv", np.ones((9, 2)), delimiter=",")
    em.Constellation([0, 2], [0.3], 0.1).save("c.json")
    os.symlink("/dev/full", "full.csv")
    assert main(["sweep", *flags.split()]) == 2
    assert message in capsys.readouterr().err
    assert sorted(os.listdir()) == ["c.json", "full.csv", "h.csv"]


def test_a_write_that_fails_midway_leaves_the_last_whole_file(tmp_path, start):
    def cap():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2500, 2500))

    path = tmp_path / "r.csv"
    em.sweep.run(antennas=1, symbols=0, output=path)
    process = start(
        [*COMMAND, "--antennas=1:40", "--symbols=0", f"--output={path}"], preexec_fn=cap
    )
    assert "Cannot write" in process.communicate()[1] and process.returncode == 2
    assert 1 <= saved(path) < 40 and os.listdir(tmp_path) == ["r.csv"]


@pytest.mark.parametrize("blow", ["ctrl-c", "kill", "kill a worker"])
def test_a_stopped_sweep_leaves_no_process_and_resumes(blow, tmp_path, start, unbroken):
    path = tmp_path / "r.csv"
    flags = [*SLOW_FLAGS, "--workers=2", f"--output={path}"]
    process = start([*COMMAND, *flags])
    wait_until(lambda: saved(path) >= 2)
    workers = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    assert len(workers) == 2
    if blow == "ctrl-c":
        os.killpg(process.pid, signal.SIGINT)
    else:
        os.kill(process.pid if blow == "kill" else int(workers[0]), signal.SIGKILL)
    message = process.communicate()[1]
    status, words = {
        "ctrl-c": (130, "2 of 3 points are in"),
        "kill": (-9, ""),
        "kill a worker": (2, "worker process was killed"),
    }[blow]
    assert process.returncode == status and words in message and "Traceback" not in message
    wait_until(lambda: not any(map(alive, workers)))
    assert saved(path) == 2
    assert main(["sweep", *flags]) == 0
    assert em.sweep.load(path) == unbroken


def test_a_terminal_shows_a_bar_and_ctrl_c_ends_an_endless_chunk(start):
    master, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    process = start([*COMMAND, "--coherence=1e12", "--symbols=1e12"], stderr=terminal)
    shown = b""
    while shown.count(b"/1 points") < 2:
        shown += os.read(master, 4096)
    process.send_signal(signal.SIGINT)
    assert process.wait(30) == 130
    os.close(master)
    os.close(terminal)


@pytest.fixture
def cluster(tmp_path, start):
    """The scheduler's process, its address, and a function that starts a worker."""
    pytest.importorskip("distributed")
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": tmp_path}
    local = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    contact = tmp_path / "scheduler.json"

    def dask(*words, prelude=""):
        script = f"import sys, numpy\nfrom dask.__main__ import main\n{prelude}\nmain()"
        return start([sys.executable, "-c", script, *words, *local], **quiet)

    scheduler = dask("scheduler", "--port=0", f"--scheduler-file={contact}")
    wait_until(lambda: contact.exists() and contact.read_text().endswith("}"))
    address = json.loads(contact.read_text())["address"]
    return scheduler, address, partial(dask, "worker", address, "--no-nanny", "--nthreads=1")


def test_a_late_worker_is_checked_before_it_is_given_work(cluster, start, tmp_path):
    import distributed

    _, address, worker = cluster
    first = worker()
    with distributed.Client(address, set_as_default=False) as client:
        process = start([*COMMAND, f"--scheduler={address}", "--errors=inf", "--symbols=1e12"])

        def counting():
            return "count" in str(client.processing())

        # The tasks that only the first worker was allowed to run go to its successor.
        wait_until(counting)
        first.kill()
        wait_until(lambda: not client.nthreads())
        worker()
        wait_until(counting)
        (good,) = client.nthreads()
        worker(prelude="numpy.__version__ = '9.0.0'")
        message = process.communicate(timeout=90)[1]
        (odd,) = client.nthreads().keys() - {good}
        assert process.returncode == 2 and "Traceback" not in message
        assert f"The worker {odd} has NumPy 9.0.0" in message and "pip install" in message
        assert client.run(lambda dask_worker: len(dask_worker.state.log))[odd] == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({1: 99}, r"has Python 3.99.*start it with Python 3\."),
        ({3: ImportError("No module")}, "lacks gr-energymod"),
        ({3: "0.1"}, "has gr-energymod 0.1"),
    ],
)
def test_a_worker_s_versions_are_compared(change, message):
    versions = dict(enumerate([*sys.version_info[:2], np.__version__ + "1", em.__version__]))
    _require_same_versions("It", *versions.values())
    with pytest.raises((OSError, ValueError), match=message):
        _require_same_versions("It", *(versions | change).values())


def test_a_cluster_gives_the_same_results_though_a_worker_is_killed(
    cluster, tmp_path, start, unbroken
):
    import distributed

    scheduler, address, worker = cluster
    workers = [worker(f"--name=w{index}") for index in range(2)]
    path, flags = tmp_path / "r.csv", [*SLOW_FLAGS, f"--scheduler={address}"]
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2)
        names = client.scheduler_info()["workers"]
        (victim,) = (key for key, info in names.items() if info["name"] == "w0")
        process = start([*COMMAND, *flags, f"--output={path}"])

        def counting():
            return any("count" in str(key) for key in client.processing()[victim])

        wait_until(counting)
        workers[0].kill()
        assert saved(path) < 3
        assert (process.communicate()[1], process.returncode) == ("", 0)
        assert em.sweep.load(path) == unbroken

        # The worker has neither this module nor the notebook that the class comes from.
        notebook = {"__name__": "__main__", "em": em, "median": median}
        exec("class Mine(em.Scheme): detect = lambda self, y: median(y, self.link)", notebook)
        own = {"receiver": [median, notebook["Mine"]], "antennas": 4, "seed": 1}
        own["links"] = {"a": em.Link(tx_stage=lambda x, link, rng: x * link.parameters["gain"])}
        own |= {"parameters": {"gain": [1, 0.5]}, "information": True}
        assert em.sweep.run(scheduler=address, **own) == em.sweep.run(**own)
        (source := tmp_path / "elsewhere" / "own.py").parent.mkdir()
        source.write_text(OWN_CODE)
        own = {"code": [f"{source}:Thrice", em.Ldpc(100, 200)], "antennas": 4, "seed": 1}
        assert em.sweep.run(scheduler=address, **own) == em.sweep.run(**own)

        (victim,) = client.nthreads()
        process = start([*COMMAND, f"--scheduler={address}", "--errors=inf", "--symbols=1e12"])
        wait_until(counting)
    scheduler.kill()
    message = process.communicate()[1]
    assert process.returncode == 2 and "Lost the Dask scheduler" in message
    assert "Traceback" not in message
