# SPDX-License-Identifier: GPL-3.0-or-later
"""The functions that the commands are made of, as a Python user meets them."""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio import aerocpm

from helpers import LDPC, PROFILES, UNFRAMED, command, isolated, noise, payload

DATA = payload(3072)
pytestmark = pytest.mark.usefixtures("here")


@pytest.mark.parametrize("name", PROFILES)
def test_an_array_crosses_every_profile(name):
    samples = aerocpm.modulate(DATA, name)
    assert samples.dtype == np.complex64
    heard = aerocpm.impair(samples, name, ebn0_db=24, cfo_hz=5e3, seed=1)
    result = aerocpm.demodulate(heard, name)
    assert (result.payload, result.complete) == (DATA, True)
    assert result.stats["cfo_hz"] == pytest.approx(5e3, abs=1e3)
    if name in UNFRAMED + LDPC:
        assert np.packbits(result.llrs > 0).tobytes() == DATA
    else:
        assert result.llrs is None


@pytest.mark.parametrize("level", [1e-3, 30])
def test_impair_goes_by_the_samples_own_power_and_the_profiles_rate(level):
    link = aerocpm.profile("pcm-fm", sample_rate=2e6)
    carrier = np.concatenate([np.zeros(50_000), np.full(50_000, level)]).astype(complex)
    heard = aerocpm.impair(carrier, link, snr_db=10, cfo_hz=1e5)
    assert np.var(heard[:49_000]) == pytest.approx(level**2 / 10, rel=0.03)
    assert np.argmax(np.abs(np.fft.fft(heard[60_000:80_000]))) == 1000
    assert np.array_equal(heard, aerocpm.impair(carrier, link, snr_db=10, cfo_hz=1e5))
    assert not np.array_equal(heard, aerocpm.impair(carrier, link, snr_db=10, cfo_hz=1e5, seed=1))


@pytest.mark.parametrize("name", ["cpm-ofdm-r23", "soqpsk-tg"])
def test_the_functions_and_the_commands_agree(name, here):
    (here / "data").write_bytes(DATA)
    command("tx", "data", "-o", "sent.cf32", "-p", name)
    command("channel", "sent.cf32", "-o", "heard.cf32", "--model", "awgn", "--snr", 9, "--seed", 4)
    done = command("rx", "heard.cf32", "-o", "copy", "-p", name, "--stats", "stats.json")
    sent = aerocpm.modulate(DATA, name)
    assert np.array_equal(sent, np.fromfile("sent.cf32", np.complex64))
    heard = aerocpm.impair(sent, name, snr_db=9, seed=4)
    assert np.allclose(heard, np.fromfile("heard.cf32", np.complex64), atol=1e-5)
    result = aerocpm.receive(here / "heard.cf32", here / "again", profile=name)
    assert {"format": 1} | result.stats == json.loads((here / "stats.json").read_text())
    assert list(result.report) == done.stderr.splitlines()
    assert (here / "again").read_bytes() == aerocpm.demodulate(heard, name).payload == DATA


def test_packets_stay_packets_and_rows_are_antennas():
    packets = [payload(size) for size in (1, 500, 64)]
    sent = aerocpm.modulate(packets)
    rows = np.array([aerocpm.impair(sent, snr_db=5, seed=seed) for seed in (1, 2)])
    both, one = aerocpm.demodulate(rows), aerocpm.demodulate(rows[0])
    assert both.packets == packets
    assert both.stats["snr_db"] == pytest.approx(one.stats["snr_db"] + 3, abs=1)


def test_each_burst_starts_a_byte():
    sent = aerocpm.modulate(DATA, "pcm-fm")
    samples = np.concatenate([sent[:-13], np.zeros(50_000, np.complex64), sent])
    result = aerocpm.demodulate(aerocpm.impair(samples, "pcm-fm", snr_db=20), "pcm-fm")
    assert result.stats["acquisitions"] == 2
    aerocpm.receive(aerocpm.impair(samples, "pcm-fm", snr_db=20), "copy", profile="pcm-fm")
    assert result.payload == np.fromfile("copy", np.uint8).tobytes()


def test_it_retunes_and_finds_the_profile():
    sent = aerocpm.modulate(DATA, "sc-cpm-rc-1.0")
    assert aerocpm.demodulate(sent).stats["profile"] == "sc-cpm-rc-1.0"
    shifted = sent * np.exp(2j * np.pi * 0.2 * np.arange(len(sent)))
    assert aerocpm.demodulate(shifted, "sc-cpm-rc-1.0", offset_hz=2.5e6).payload == DATA


def test_real_samples_are_fm_audio():
    link = aerocpm.profile("gmsk", bit_rate=9600, sample_rate=48e3)
    sent = aerocpm.modulate(DATA, link)
    with pytest.warns(UserWarning, match="FM-demodulated audio"):
        result = aerocpm.demodulate(np.angle(sent[1:] * sent[:-1].conj()), link)
    assert (
        np.unpackbits(np.frombuffer(DATA, np.uint8))[64:-64].tobytes()
        in (result.llrs > 0).tobytes()
    )


def test_noise_is_no_error_and_gets_a_diagnosis(capfd):
    result = aerocpm.demodulate(noise(100_000))
    assert (result.complete, result.payload) == (False, b"")
    assert "only noise" in result.report[0]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("call", "kind", "cause"),
    [
        (lambda: aerocpm.receive("none.cf32", "out"), aerocpm.MissingFileError, "none.cf32"),
        (lambda: aerocpm.transmit(DATA, "/dev/full"), aerocpm.FileError, "No space"),
        (lambda: aerocpm.modulate(b""), aerocpm.InputError, "empty"),
        (lambda: aerocpm.modulate([b"a", b""]), aerocpm.InputError, "empty"),
        (lambda: aerocpm.modulate("text"), aerocpm.InputError, "must be bytes"),
        (lambda: aerocpm.modulate(np.ones(8, int)), aerocpm.InputError, "packbits"),
        (lambda: aerocpm.modulate(DATA, "msk", sync_word=0xEB90), aerocpm.InputError, "as text"),
        (lambda: aerocpm.modulate(DATA, "cpm"), aerocpm.InputError, "cpm"),
        (lambda: aerocpm.impair(np.zeros(99, complex), snr_db=1), aerocpm.InputError, "no signal"),
        (lambda: aerocpm.impair(noise(99), model="moon"), aerocpm.InputError, "arrival"),
        (lambda: aerocpm.demodulate(noise((99, 2))), aerocpm.InputError, "99 antennas"),
        (lambda: aerocpm.demodulate([]), aerocpm.InputError, "no samples"),
        (lambda: aerocpm.demodulate(noise(99), threads=0), aerocpm.InputError, "threads"),
        (lambda: aerocpm.demodulate(noise(99), duration_s=-1), aerocpm.InputError, "duration_s"),
        (lambda: aerocpm.demodulate(noise(99), gain_db=3), aerocpm.InputError, "for a radio"),
    ],
)
def test_errors_are_typed_and_name_their_cause(call, kind, cause):
    with pytest.raises(kind, match=cause):
        call()
    assert not os.listdir()


def test_no_output_replaces_an_input_but_a_later_run_may(here):
    (here / "own.yaml").write_text("info_bits: 512")
    aerocpm.transmit(DATA, "air.cf32", profile="own.yaml")
    for output in ("air.cf32", "own.yaml"):
        with pytest.raises(aerocpm.InputError, match="overwritten"):
            aerocpm.receive("air.cf32", output, profile="own.yaml")
    assert aerocpm.receive("air.cf32", "copy", profile="own.yaml").complete
    assert aerocpm.transmit("copy", "air.cf32").complete


def test_a_run_leaves_no_handler_file_or_port_behind(udp_port):
    stop = threading.Event()
    stop.set()

    def state():
        aerocpm.transmit(DATA, "air.sigmf-meta")
        aerocpm.receive("air.sigmf-meta", "copy", stats_file="stats", record="again.sigmf-meta")
        aerocpm.transmit(f"udp://:{udp_port}", "fill.cf32", continuous=True, stop=stop)
        return signal.getsignal(signal.SIGINT), len(os.listdir("/proc/self/fd"))

    handler = signal.getsignal(signal.SIGINT)
    first, second = state(), state()
    assert first[0] is second[0] is handler
    assert second[1] <= first[1]
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", udp_port))


def test_calls_and_dropped_blocks_leave_no_threads_behind():
    script = """
import os
from gnuradio import aerocpm, blocks, gr
counts = []
for _ in range(12):
    for name in ("cpm-ofdm-r23", "soqpsk-tg"):
        aerocpm.demodulate(aerocpm.modulate(bytes(range(200)), name), name, threads=4)
    aerocpm.receiver(threads=4)
    top = gr.top_block()
    top.connect(blocks.vector_source_c([0] * 99), aerocpm.receiver(threads=4))
    top.run()
    counts.append(len(os.listdir("/proc/self/task")))
print(counts[-1] - counts[1])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert (int(done.stdout) < 12, done.stderr) == (True, b"")


def test_another_thread_can_watch_and_stop_a_live_run(here):
    os.mkfifo("air")
    stop = threading.Event()

    def watch(now):
        if now["bytes"] == len(DATA):
            stop.set()

    with ThreadPoolExecutor() as pool:
        run = pool.submit(aerocpm.receive, "air", "copy", progress=watch, stop=stop)
        with open("air", "wb") as pipe:
            pipe.write(np.pad(aerocpm.modulate(DATA), (0, 100_000)).tobytes())
            pipe.flush()
            result = run.result()
    assert (result.interrupted, result.complete) == (True, True)
    assert (here / "copy").read_bytes() == DATA


@pytest.mark.slow
@pytest.mark.usefixtures("hackrf")
def test_a_radio_is_released_and_the_programs_output_comes_back():
    script = """
import os
from gnuradio import aerocpm
radio = {"frequency_hz": 2.25e9, "sample_rate": 2e6}
aerocpm.transmit(bytes(range(256)), "hackrf:", **radio)
for _ in range(2):
    result = aerocpm.receive("hackrf:", "copy", duration_s=0.5, **radio)
    os.write(1, b"%d " % result.stats["bytes"])
"""
    line = [*isolated("-n"), sys.executable, "-c", script]
    done = subprocess.run(line, capture_output=True, text=True, check=False)
    assert done.stdout == "256 256 ", done.stderr
