# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import json
import re
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import distributed
import pytest
from gnuradio import aerocpm
from gnuradio.aerocpm.analysis import workers

from helpers import command, wait_for

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("here")]

SWEEP = ("ber", "--ebn0", "1:1.5:0.5", "--frame-errors", 10**6, "--max-frames", 30_000, "--seed", 7)


def saved(name="out.json"):
    return json.loads(Path(name).read_text())


@pytest.fixture(scope="module")
def expected():
    options = {"frame_errors": 10**6, "max_frames": 30_000, "seed": 7}
    return aerocpm.ber_sweep("cpm-ofdm-r23", "awgn", [1, 1.5], **options)["points"]


@contextmanager
def running(*arguments, **options):
    with subprocess.Popen(list(map(str, arguments)), **options) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize("sync", ["ideal", "real"])
def test_a_sweep_repeats_from_its_file_whatever_the_workers(sync):
    files = ("--json", "out.json", "--csv", "out.csv", "--plot", "out.png")
    sweep = ("--ebn0", "1:4:1.5", "--channel", "arrival", "--sync", sync, "--max-frames", 1500)
    command(
        "ber",
        "--set",
        "iterations=9",
        *sweep,
        "--frame-errors",
        20,
        "--workers",
        5,
        "--seed",
        3,
        *files,
    )
    result = saved()
    options = {key: result[key] for key in ("sync", "seed", "max_frames", "frame_errors")}
    profile = aerocpm.profile(result["profile"], **result["settings"])
    again = aerocpm.ber_sweep(profile, result["channel"], result["ebn0_db"], workers=1, **options)
    assert again == result
    first, _, last = result["points"]
    assert first["frame_errors"] >= 20
    assert first["frames"] < last["frames"] == 1500
    assert first["ber_low"] < first["bit_errors"] / first["bits"] < first["ber_high"]
    with Path("out.csv").open() as table:
        assert [int(row["bits"]) for row in csv.DictReader(table)] == [
            p["bits"] for p in result["points"]
        ]
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")
    other = aerocpm.ber_sweep(profile, "arrival", [1], **options | {"seed": 4})
    assert other["points"][0] != first


@pytest.mark.parametrize("output", [("--json", "out.json"), ()])
def test_it_resumes_after_ctrl_c(expected, output, here, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(here))
    with running("aerocpm", *SWEEP, *output, stderr=subprocess.PIPE) as sweep:
        assert b"1.00 dB" in sweep.stderr.readline()
        sweep.send_signal(signal.SIGINT)
        assert sweep.wait() == 130
    done = command(*SWEEP, *output)
    assert "resuming" in done.stderr
    assert "1.00 dB" not in done.stderr
    rows = saved()["points"] if output else list(csv.DictReader(done.stdout.decode().splitlines()))
    assert [int(row["bit_errors"]) for row in rows] == [point["bit_errors"] for point in expected]
    assert not list(here.glob("aerocpm/*"))


LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def cluster():
    """A scheduler's process, its address, and a client."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    line = (sys.executable, "-m", "distributed.cli.dask_scheduler", "--port", port, *LOOPBACK)
    address = f"tcp://127.0.0.1:{port}"
    with running(*line) as scheduler, distributed.Client(address, timeout=60) as client:
        yield scheduler, address, client


def worker(address, name, *options):
    line = ("distributed.cli.dask_worker", address, "--no-nanny", "--nthreads", 1, *LOOPBACK)
    return running(sys.executable, "-m", *line, "--local-directory", name, "--name", name, *options)


def test_a_scheduler_that_stops_gets_one_line_and_the_counts_are_kept(cluster, expected):
    scheduler, address, _ = cluster
    line = ("aerocpm", *SWEEP, "--scheduler", address, "--json", "out.json")
    with worker(address, "a"), running(*line, stderr=subprocess.PIPE) as sweep:
        assert b"1.00 dB" in sweep.stderr.readline()
        scheduler.kill()
        report = sweep.stderr.read().splitlines()[-1]
        assert (sweep.wait(), b"has stopped; the counts so far are kept" in report) == (3, True)
    assert saved()["points"][0] == expected[0]


def test_a_scheduler_without_workers_says_so(cluster, monkeypatch):
    monkeypatch.setattr(workers, "_WAIT_FOR_WORKERS_S", 1)
    with pytest.raises(OSError, match="has had no workers"):
        aerocpm.ber_sweep("cpm-ofdm-r23", "awgn", [1], scheduler=cluster[1])


def test_a_late_worker_of_another_version_is_refused(cluster):
    _, address, client = cluster
    Path("old.py").write_text("import gnuradio.aerocpm as a\na.aerocpm_python.version = '0.0.1'")
    with running("aerocpm", *SWEEP, "--scheduler", address, stderr=subprocess.PIPE) as sweep:
        wait_for(
            lambda: client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)),
            "work",
        )
        with worker(address, "late", "--preload", "old.py"):
            assert b"a worker has gr-aerocpm 0.0.1" in sweep.stderr.read()
        assert sweep.wait() == 2


def test_a_cluster_that_loses_a_worker_gives_the_same_counts(cluster, expected):
    _, address, client = cluster
    with worker(address, "doomed") as doomed, worker(address, "b"):
        client.wait_for_workers(2)
        victim = next(
            a for a, w in client.scheduler_info()["workers"].items() if w["name"] == "doomed"
        )
        with running("aerocpm", *SWEEP, "--scheduler", address, "--json", "out.json") as sweep:
            wait_for(lambda: client.processing()[victim], "work on the first worker")
            doomed.kill()
            assert sweep.wait() == 0
    assert saved()["points"] == expected


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--ebn0 3:1:1", "START:STOP:STEP"),
        ("--ebn0 1:2:0", "START:STOP:STEP"),
        ("--ebn0 nan", "-20 to 80"),
        ("--ebn0 1 --cfo 5k", "--sync real"),
        ("--ebn0 1 --max-frames 0", "count from 1"),
        ("--ebn0 1 --plot out.doc", ".png"),
        ("--ebn0 1 --csv nowhere/out.csv", "cannot write"),
    ],
)
def test_a_bad_sweep_is_refused_at_once(arguments, cause):
    Path("out.json").write_text("precious")
    assert cause in command("ber", *arguments.split(), "--json", "out.json", status=2).stderr
    assert Path("out.json").read_text() == "precious"


def test_the_paper_in_one_command():
    table = command("paper", "--max-frames", 60, "--frame-errors", 3).stdout.decode()
    assert re.search(r"parking +\| cpm-ofdm-r23 +\| - +\| 9.2 ", table)
    assert {path.stem for path in Path("aerocpm-paper").glob("*.png")} == {
        "awgn",
        "arrival",
        "parking",
    }


def test_the_spectrum_of_a_profile_and_of_its_recording_agree():
    command("spectrum", "--json", "profile.json")
    command("tx", "-", "-o", "$a_b$.cs16", stdin=bytes(50_000))
    command("spectrum", "$a_b$.cs16", "--json", "out.json", "--plot", "out.svg")
    assert 8.5e6 < saved()["bandwidth_99_hz"] < 10e6
    assert saved()["bandwidth_99_hz"] == pytest.approx(
        saved("profile.json")["bandwidth_99_hz"], rel=0.01
    )
    assert saved()["papr_db"]["0.001"] == pytest.approx(3.3, abs=0.2)


def test_bench_measures_every_row():
    """That it runs and adds up. Speed is never asserted."""
    results = json.loads(command("bench", "--quick", "--json").stdout)
    assert "portable" in results["decoder"]["mbit_s_per_iteration"]
    assert sum(results["receiver"]["stage_shares"].values()) == pytest.approx(1)
    assert set(results["delay"]) == {"100_kbit_s", "20_mbit_s"}


def test_soak():
    assert "not a number" in command("soak", "--minutes", "nan", status=2).stderr
    command("soak", "--minutes", 0.15, "--json", "out.json")
    assert saved()["frames_delivered"] > saved()["clean_delivered"] > 0


@pytest.mark.slow
def test_bench_finds_a_profile_s_threshold():
    done = command("bench", "-p", "p-cpm-rec-1.0", "--quick", "--json")
    row = json.loads(done.stdout)["profiles"]["p-cpm-rec-1.0"]
    assert 4 < row["ebn0_db"] < 5.5
    assert round(row["paper_edges_per_bit"]) == 221


@pytest.mark.slow
def test_a_designed_profile_goes_on_the_air():
    done = command("capacity", "--target", 1, "--complexity", 16, "--pragmatic", "-o", "own.yaml")
    assert b"8-PSK" in done.stdout
    assert Path("aerocpm-capacity.png").stat().st_size > 10_000
    samples = command("tx", "-", "-o", "-", "-p", "own.yaml", stdin=b"designed").stdout
    assert command("rx", "-", "-o", "-", "-p", "own.yaml", stdin=samples).stdout == b"designed"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--target 9 --complexity 4", "no CPM of at most 4"),
        ("--target nan", "must be from 0.1 to 10"),
        ("-o own.yaml", "add --target"),
        ("--set order=8 --set pulse_length=4", "trellis edges"),
    ],
)
def test_capacity_names_what_is_wrong(arguments, cause):
    assert cause in command("capacity", *arguments.split(), status=2).stderr
    assert not list(Path().iterdir())


@pytest.mark.slow
def test_compare_writes_its_page():
    command("compare", "bpsk-turbo", "p-cpm-rec-1.0", "--max-frames", 12)
    page = Path("aerocpm-compare/waveforms.md").read_text()
    assert "**For range with a constant envelope**, fly `p-cpm-rec-1.0`" in page
    assert "**For range alone**, fly `bpsk-turbo`" in page
    assert Path("aerocpm-compare/images/waveforms.png").stat().st_size > 10_000
