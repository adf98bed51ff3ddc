# SPDX-License-Identifier: GPL-3.0-or-later
"""What the tests share."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np
import pmt
import pytest
from chapter10 import C10
from gnuradio import aerocpm, blocks, gr
from gnuradio.aerocpm.aerocpm_python import core
from gnuradio.aerocpm.io.recordings import Reader, Writer

PROFILES = aerocpm.profile_names()
CPM_OFDM = [name for name in PROFILES if name.startswith("cpm-ofdm")]
NARROW_CPM_OFDM = ["cpm-ofdm-1.1", "cpm-ofdm-1.5"]
SINGLE_CARRIER = [name for name in PROFILES if "-cpm-r" in name]
NEAR_CAPACITY = ["sc-cpm-0.6", "sc-cpm-0.85", "sc-cpm-1.1", "sc-cpm-1.5"]
MULTICARRIER = [
    "bpsk-turbo",
    "ce-ofdm",
    "ce-scfdma",
    "ofdm",
    "ofdm-cpm",
    "ofdm-cpm-multih",
    "scfdma",
]
FRAMED = CPM_OFDM + SINGLE_CARRIER + NEAR_CAPACITY + MULTICARRIER
LDPC = [name for name in PROFILES if "-ldpc-" in name]
UNFRAMED = [name for name in PROFILES if name not in FRAMED + LDPC]
NOT_SHARED = "is not in a folder 'shared' beside the checkout"
HANG_S = 240
"""Only a broken test waits this long. The limit is below pytest's, which ends the whole worker."""
_KINDS = {"u": "b", "f": "f", "c": "c"}
_TYPES = {"b": np.uint8, "f": np.float32, "c": np.complex64}


def payload(size, seed=0):
    return np.random.default_rng(seed).bytes(size)


def bits(count, seed=0):
    return np.random.default_rng(seed).integers(2, size=count, dtype=np.uint8)


def noise(shape, power=1.0, seed=0):
    pairs = np.random.default_rng(seed).normal(size=(2, *np.atleast_1d(shape)))
    return ((pairs[0] + 1j * pairs[1]) * np.sqrt(power / 2)).astype(np.complex64)


def source(data, vlen=1, tags=()):
    data = np.frombuffer(data, np.uint8) if isinstance(data, bytes) else np.asarray(data)
    kind = _KINDS.get(data.dtype.kind, "b")
    return getattr(blocks, f"vector_source_{kind}")(data.tolist(), False, vlen, list(tags))


def flow(data, *chain, out="c", most=None, tags=(), sink=None):
    """Runs a chain of blocks on the data, with at most `most` items in each call of work()."""
    width = np.dtype(_TYPES[out]).itemsize
    sink = sink or getattr(blocks, f"vector_sink_{out}")(
        chain[-1].output_signature().sizeof_stream_item(0) // width
    )
    first = chain[0].input_signature().sizeof_stream_item(0)
    vlen = first // 8 if first > 8 else 1
    top = gr.top_block()
    top.connect(source(data, vlen, tags), *chain, sink)
    top.run(most or 10_000_000)
    return np.array(sink.data(), _TYPES[out])


def tag(offset, key, value):
    return gr.python_to_tag(
        {"offset": offset, "key": pmt.intern(key), "value": value, "srcid": pmt.PMT_F}
    )


def pdu(data):
    return pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(data), list(data)))


def wait_for(condition, what):
    """Polls until the condition holds. No other test code may sleep or bound a time."""
    deadline = time.monotonic() + HANG_S
    while not condition():
        assert time.monotonic() < deadline, f"never saw {what}"
        time.sleep(0.005)


def size_of(path):
    """A file's size in bytes, which is 0 until the file exists."""
    return os.path.getsize(path) if os.path.exists(path) else 0


@contextmanager
def reserved_udp_port():
    """A port that stays free on 127.0.0.1.

    A socket holds the port on another loopback address, so the kernel gives it to no other test.
    """
    with socket.socket(type=socket.SOCK_DGRAM) as holder:
        holder.bind(("127.0.0.2", 0))
        yield holder.getsockname()[1]


def wait_until_listening(port):
    wait_for(lambda: f"0100007F:{port:04X} " in Path("/proc/net/udp").read_text(), "a listener")


def transmit(data, profile="cpm-ofdm-r23", **settings):
    return core.transmit(aerocpm.profile(profile, **settings).spec, data)


def channel(samples, **spec):
    return core.through_channel(aerocpm.channel_spec(**spec), samples)


def receive(*antennas, profile="cpm-ofdm-r23", threads=1, cut=None, packets=False, **settings):
    """The receiver without a scheduler: its bytes, or its whole packets, and its counters."""
    receiver = core.receiver(aerocpm.profile(profile, **settings).spec, len(antennas), threads)
    step = cut or len(antennas[0]) or 1
    for start in range(0, len(antennas[0]), step):
        receiver.push([antenna[start : start + step] for antenna in antennas])
    receiver.finish()
    return receiver.collect_packets() if packets else receiver.collect(), receiver.stats()


def frames_of(data, size=123):
    return [data[start : start + size] for start in range(0, len(data), size)]


def only_sent_frames(received, sent):
    """Whether the received frames are a subsequence of the sent frames."""
    remaining = iter(frames_of(sent))
    return all(frame in remaining for frame in frames_of(received))


def read_recording(path, sample_format=None):
    return np.concatenate(list(Reader(path, sample_format).chunks()))


def read_chapter10(path):
    """The packets as pychapter10 reads them. Given a path, it would never close the file."""
    return list(C10.from_string(Path(path).read_bytes()))


def write_recording(path, samples, sample_format=None, sample_rate=2e6):
    writer = Writer(path, sample_format, sample_rate, 2.25e9)
    writer.write(samples)
    writer.commit()


def command(*arguments, stdin=b"", status=0, wrapper=()):
    """Runs aerocpm in the current folder, and checks its exit status."""
    done = subprocess.run(
        [*wrapper, "aerocpm", *map(str, arguments)], input=stdin, capture_output=True, check=False
    )
    done.stderr = done.stderr.decode()
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


@contextmanager
def running(*arguments, **options):
    """A program in the background, which is killed if it still runs when the block ends.

    The program gets the default action for SIGHUP, even if the tests run under nohup.
    """
    line = ["env", "--default-signal=HUP", *map(str, arguments)]
    with subprocess.Popen(line, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def patched_aerocpm(patch):
    """The start of a command line for aerocpm, whose process first runs the Python in `patch`."""
    return [sys.executable, "-c", f"{patch}\nfrom gnuradio.aerocpm import cli\ncli.main()"]


def script(source):
    """The command line for Python source that can import these helpers."""
    prelude = f"import sys; sys.path.append({str(Path(__file__).parent)!r})"
    return [sys.executable, "-c", f"{prelude}\n{source}"]


def isolated(*kinds):
    """The start of a command line that has its own namespaces of these kinds, such as "-n"."""
    return ["unshare", *kinds, *([] if os.geteuid() == 0 else ["-r"])]


@cache
def built(target):
    """Builds a target of tests/CMakeLists.txt under the tree's lock, and returns its folder."""
    build = Path(os.environ.get("AEROCPM_BUILD", Path(__file__).parents[1] / "build"))
    # A library that a test preloads for the product can break the build's own programs.
    ninja = ["flock", build / ".lock", "ninja", "-C", build, target]
    subprocess.run(ninja, check=True, env=os.environ | {"LD_PRELOAD": ""})
    return build / "tests"


def need_plugin(path):
    """Skips the test without this radio driver, which `conda/environment.yaml` leaves out."""
    folder = Path(sys.base_prefix, "lib")
    if not any(any(folder.glob(pattern)) for pattern in (path, f"*/{path}")):
        pytest.skip(f"{Path(path).name} is not installed")


def shared_file(*parts):
    """The path of third-party data beside the checkout. Without that file, the test is skipped."""
    path = Path(__file__).resolve().parents[2].joinpath("shared", *parts)
    if not path.exists():
        pytest.skip(f"{path.name} {NOT_SHARED}")
    return path


def listen(samples, profile, output="bits", **settings):
    """Runs an unframed waveform's receiver block, and returns its output and its counters."""
    receiver = aerocpm.receiver(aerocpm.profile(profile, **settings), output=output)
    return flow(samples, receiver, out="f" if output == "soft" else "b"), receiver.stats()


def errors_in(got, sent):
    """The places of the sent bits that are wrong or missing, in the alignment that fits best."""
    from scipy import signal  # Scripts that import this module are spared the second it takes.

    match = signal.correlate(2.0 * got - 1, 2.0 * sent - 1)
    places = np.arange(len(sent)) + np.argmax(match) - len(sent) + 1
    inside = (places >= 0) & (places < len(got))
    return np.flatnonzero(~inside | (got[places.clip(0, len(got) - 1)] != sent))
