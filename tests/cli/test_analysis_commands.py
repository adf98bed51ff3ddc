# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import json
import re
import subprocess
import sys
from pathlib import Path

import distributed
import pytest
from gnuradio import aerocpm
from gnuradio.aerocpm.analysis import workers

from helpers import HANG_S, command, patched_aerocpm, running, wait_for

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("here")]

SWEEP = ("ber", "--ebn0", "1:1.5:0.5", "--frame-errors", 10**6, "--max-frames", 4000, "--seed", 7)


def saved(name="out.json"):
    return json.loads(Path(name).read_text())


@pytest.fixture(scope="module")
def expected():
    options = {"frame_errors": 10**6, "max_frames": 4000, "seed": 7}
    return aerocpm.ber_sweep("cpm-ofdm-r23", "awgn", [1, 1.5], **options)["points"]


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


CTRL_C_IN_THE_SECOND_POINT = """
import signal
from gnuradio.aerocpm.analysis.error_rates import Point

def add_and_interrupt(point, batch, add=Point.add):
    add(point, batch)
    if (point.ebn0_db, point.batches) == (1.5, 3):
        signal.raise_signal(signal.SIGINT)

Point.add = add_and_interrupt
"""


@pytest.mark.parametrize("output", [("--json", "out.json"), ()])
def test_it_resumes_after_ctrl_c(expected, output, here, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(here))
    with running(*patched_aerocpm(CTRL_C_IN_THE_SECOND_POINT), *SWEEP, *output) as sweep:
        assert sweep.wait() == 130
    done = command(*SWEEP, *output)
    assert "resuming" in done.stderr
    assert "1.00 dB" not in done.stderr
    rows = saved()["points"] if output else list(csv.DictReader(done.stdout.decode().splitlines()))
    assert [int(row["bit_errors"]) for row in rows] == [point["bit_errors"] for point in expected]
    assert not list(here.glob("aerocpm/*"))


def test_a_result_file_that_cannot_be_read_is_named():
    Path("out.json").write_text('{"format": 1,')
    done = command("ber", "--ebn0", 1, "--max-frames", 9, "--json", "out.json")
    assert "afresh, because out.json is not valid JSON at line 1" in done.stderr
    assert saved()["complete"]


PATIENT = "from gnuradio.aerocpm.analysis import workers\n" + "\n".join(
    f"workers.{limit} = {HANG_S}" for limit in ("_CONNECT_S", "_WAIT_FOR_WORKERS_S")
)
"""On a busy machine, a worker may take longer to start than the command would wait for it."""
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def cluster(here):
    """A scheduler's process, its address, and a client."""
    place = ("--port", 0, "--scheduler-file", "scheduler.json", *LOOPBACK)
    with (
        running(sys.executable, "-m", "distributed.cli.dask_scheduler", *place) as scheduler,
        distributed.Client(scheduler_file="scheduler.json", timeout=HANG_S) as client,
    ):
        yield scheduler, client.scheduler.address, client


def sweep_on(address, *arguments, **options):
    return running(*patched_aerocpm(PATIENT), *arguments, "--scheduler", address, **options)


def worker(address, name, *options):
    line = ("distributed.cli.dask_worker", address, "--no-nanny", "--nthreads", 1, *LOOPBACK)
    return running(sys.executable, "-m", *line, "--local-directory", name, "--name", name, *options)


def test_a_scheduler_that_stops_gets_one_line_and_the_counts_are_kept(cluster):
    """The second point has no errors, so it runs until the scheduler stops."""
    scheduler, address, _ = cluster
    line = ("ber", "--ebn0", "1:20:19", "--max-frames", "1e15", "--json", "out.json")
    with worker(address, "a"), sweep_on(address, *line, stderr=subprocess.PIPE) as sweep:
        assert b"1.00 dB" in sweep.stderr.readline()
        scheduler.kill()
        report = sweep.stderr.read().splitlines()[-1]
        assert (sweep.wait(), b"has stopped; the counts so far are kept" in report) == (3, True)
    assert saved()["points"][0] == aerocpm.ber_sweep("cpm-ofdm-r23", "awgn", [1])["points"][0]


def test_a_scheduler_without_workers_says_so(cluster, monkeypatch):
    monkeypatch.setattr(workers, "_WAIT_FOR_WORKERS_S", 1)
    with pytest.raises(OSError, match="has had no workers"):
        aerocpm.ber_sweep("cpm-ofdm-r23", "awgn", [1], scheduler=cluster[1])


def test_a_late_worker_of_another_version_is_refused(cluster):
    _, address, client = cluster
    Path("old.py").write_text("import gnuradio.aerocpm as a\na.aerocpm_python.version = '0.0.1'")
    with sweep_on(address, *SWEEP, stderr=subprocess.PIPE) as sweep:
        wait_for(
            lambda: client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)),
            "work",
        )
        with worker(address, "late", "--preload", "old.py"):
            assert b"a worker has gr-aerocpm 0.0.1" in sweep.stderr.read()
        assert sweep.wait() == 2


def test_a_cluster_that_loses_a_worker_gives_the_same_counts(cluster, expected):
    _, address, _ = cluster
    Path("crash.py").write_text(
        "import os\nfrom gnuradio.aerocpm.analysis.experiment import Experiment\n"
        "Experiment.run_batch = lambda *_: os._exit(9)"
    )
    with (
        worker(address, "doomed", "--preload", "crash.py") as doomed,
        sweep_on(address, *SWEEP, "--json", "out.json") as sweep,
    ):
        assert doomed.wait() == 9
        with worker(address, "second"):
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
    """The results must be complete and consistent. No test asserts a speed."""
    results = json.loads(command("bench", "--quick", "--json").stdout)
    assert "portable" in results["decoder"]["mbit_s_per_iteration"]
    assert sum(results["receiver"]["stage_shares"].values()) == pytest.approx(1)
    assert all(row["pipe_cs16_mbit_s"] > 0 for row in results["receivers"].values())
    assert set(results["delay"]) == {"100_kbit_s", "20_mbit_s"}


def test_soak():
    assert "not a number" in command("soak", "--minutes", "nan", status=2).stderr
    a_second_for_each_burst = """
import itertools, types
from gnuradio.aerocpm.bench import soak
soak.time = types.SimpleNamespace(monotonic=itertools.count().__next__)
"""
    line = ("soak", "--only", "link", "--minutes", 0.5, "--json", "out.json")
    with running(*patched_aerocpm(a_second_for_each_burst), *line) as soak:
        assert soak.wait() == 0
    assert saved()["frames_delivered"] > saved()["clean_delivered"] > 0


@pytest.mark.slow
def test_the_soaked_station_delivers_its_seamless_band():
    """The station is made to wait for its pipe, so a busy machine can only make it late."""
    unhurried = """
from gnuradio.aerocpm.bench import station_soak
receive = station_soak.receive
station_soak.receive = lambda *given, **named: receive(*given, **named | {"live": False})
"""
    line = ("soak", "--only", "station", "--minutes", 0.01, "--json", "out.json")
    with running(*patched_aerocpm(unhurried), *line) as soak:
        status = soak.wait()
    station = saved()["station"]
    assert status == (0 if station["passed"] else 1)
    assert (station["frames_sent"], station["wrong_frames"]) == (8 * 600, 0)
    assert station["frames_delivered"] >= 8 * 596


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
    assert "| `p-cpm-rec-1.0` | 0.9" in page
    assert "**For range alone**, fly `bpsk-turbo`" in page
    assert Path("aerocpm-compare/images/waveforms.png").stat().st_size > 10_000
