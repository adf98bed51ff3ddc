# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts the packets in satellites' FM audio, from our receiver and from gr-satellites' own.

    ./run exec python3 tools/score_recordings.py FOLDER [NAME...]

FOLDER holds the WAV files of github.com/daniestevez/satellite-recordings, and Debian's package
gr-satellites must be installed. Both demodulators feed the same deframers, at each bit rate at
which gr-satellites finds a packet. Ours runs on its defaults, and gives hard bits.

The exit status is 1 if ours gives fewer packets from any recording, and 2 if nothing was scored.
"""

import argparse
import multiprocessing
import os
import re
import resource
import subprocess
import sys
import tempfile
import threading
import time
import wave
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from queue import SimpleQueue
from typing import Any

import numpy as np
import pmt
import yaml
from gnuradio import blocks, gr, pdu

try:
    from satellites.core import gr_satellites_flowgraph  # type: ignore[import-untyped]
    from satellites.satyaml import yamlfiles  # type: ignore[import-untyped]
except ModuleNotFoundError as missing:
    print(f"{missing}: install the package gr-satellites", file=sys.stderr)
    sys.exit(2)

# Debian 12's gr-satellites 4.4 looks for these two names where GNU Radio 3.9 had them.
blocks.byte_t, blocks.float_t = gr.types.byte_t, gr.types.float_t

Satellite = dict[str, Any]
"""One of gr-satellites' SatYAML definitions."""

SATELLITE_OF = {
    "astrocast": "Astrocast 0.1",
    "astrocast_9k6": "Astrocast 0.1",
    "astrocast_old": "Astrocast 0.1",
    "az02": "NSIGHT-1",
    "ca03_9k6": "CA03",
    "dstar_one": "D-STAR ONE iSat",
    "sat_3cat_1": "3CAT-1",
    "smog_p_5k": "SMOG-P",
    "smog_p_long": "SMOG-P",
    "ty_4": "TY 4-01",
}
"""The recordings that are not named after their satellite."""

FLUSH_BITS = 8192
"""The length of the silence after a recording, which pushes its last packet through a deframer."""


@dataclass(frozen=True)
class Score:
    name: str
    bit_rate: int
    their_packets: int
    our_packets: int | None
    """None if `rx` took too long."""
    cpu_s: float
    length_s: float


class Deframers(gr_satellites_flowgraph):
    """A satellite's decoder without its demodulators, so that it takes symbols."""

    def get_demodulator(self, modulation: str) -> Callable[..., gr.basic_block]:
        return lambda **_: blocks.copy(gr.sizeof_float)


class OpenSource(gr.sync_block):
    """Gives the arrays that are put in its queue, and never ends the stream.

    A flowgraph that ends by itself drops the packets that are still on their way through a
    deframer, and with some deframers it hangs.
    """

    def __init__(self) -> None:
        super().__init__("open_source", in_sig=None, out_sig=[np.float32])
        self.queue: SimpleQueue[np.ndarray] = SimpleQueue()
        self._rest = np.empty(0)

    def work(self, _: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        samples = self._rest if len(self._rest) else self.queue.get()
        chunk, self._rest = np.split(samples, [len(outputs[0])])
        outputs[0][: len(chunk)] = chunk
        return len(chunk)


def plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def read_satellites() -> dict[str, Satellite]:
    """Maps each of a satellite's names, without case or punctuation, to its definition."""
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    definitions = (yaml.load(path.read_bytes(), loader) for path in sorted(yamlfiles.yaml_files()))
    return {
        plain(name): satellite
        for satellite in definitions
        for name in (satellite["name"], *(satellite.get("alternative_names") or ()))
    }


def by_bit_rate(satellite: Satellite, sample_rate: int) -> dict[int, Satellite]:
    """A definition for each FSK bit rate of up to half the sample rate, with its framings."""
    definitions: dict[int, Satellite] = {}
    for name, transmitter in satellite["transmitters"].items():
        if transmitter["modulation"] == "FSK" and 2 * transmitter["baudrate"] <= sample_rate:
            empty: Satellite = satellite | {"transmitters": {}}
            kept = definitions.setdefault(transmitter["baudrate"], empty)["transmitters"]
            # One transmitter on two frequencies would count each packet twice.
            untuned = transmitter | {"frequency": 0}
            if untuned not in kept.values():
                kept[name] = untuned
    return definitions


def other_threads_sleep() -> bool:
    for task in os.scandir("/proc/self/task"):
        if int(task.name) != threading.get_native_id():
            with suppress(OSError), open(f"{task.path}/stat") as stat:  # It may just have ended.
                if not stat.read().rpartition(") ")[2].startswith("S"):
                    return False
    return True


def has_waiting_pdus(decoder: gr_satellites_flowgraph) -> bool:
    """True if a pdu_to_tagged_stream has PDUs queued. It sleeps 0.25 s after an empty PDU."""
    return any(
        block.nmsgs(pmt.intern("pdus"))
        for deframer in decoder._deframers.values()
        for block in vars(deframer).values()
        if isinstance(block, pdu.pdu_to_tagged_stream)
    )


def wait_until_idle(decoder: gr_satellites_flowgraph) -> None:
    """Waits for every block to run out of work. A time limit would lose packets under load."""
    idle_checks = 0
    while idle_checks < 4:
        time.sleep(0.01)
        idle = other_threads_sleep() and not has_waiting_pdus(decoder)
        idle_checks = idle_checks + 1 if idle else 0


def decode(decoder: type, file: str, samples: np.ndarray, rate: int, count: Connection) -> None:
    """Sends the number of packets, and ends the process with the flowgraph still open."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Some deframers print.
    top, source, packets = gr.top_block(), OpenSource(), blocks.message_debug()
    with suppress(ModuleNotFoundError):  # The Mobitex deframer needs another module, gr-tnc_nx.
        # As a GRC block the decoder has no data sinks, so it submits no telemetry to any server.
        block = decoder(file=file, samp_rate=rate, grc_block=True)
        top.connect(source, block)
        top.msg_connect(block, "out", packets, "store")
        top.start()
        # A deframer hands over the rest of a long packet only when more input comes.
        for part in (samples, np.zeros(4096)):
            source.queue.put(part)
            wait_until_idle(block)
    count.send(packets.num_messages())
    os._exit(0)


def count_packets(decoder: type, satellite: Satellite, samples: np.ndarray, rate: int) -> int:
    """Counts a decoder's packets in a process of its own, because it never frees its buffers."""
    count, sender = multiprocessing.Pipe(duplex=False)
    with tempfile.NamedTemporaryFile("w") as definition, count:
        yaml.safe_dump(satellite, definition)
        definition.flush()
        arguments = (decoder, definition.name, samples, rate, sender)
        child = multiprocessing.get_context("fork").Process(
            target=decode, args=arguments, daemon=True
        )
        child.start()
        sender.close()
        packets = int(count.recv())
    child.join()  # Its CPU time must not be booked while ours is measured.
    return packets


def children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def our_bits(recording: Path, bit_rate: int, timeout_s: float) -> np.ndarray | None:
    """The bits of `aerocpm rx`, in the audio's own polarity, or None if it took too long."""
    command = ["aerocpm", "rx", str(recording), "-o", "-", "-p", "gmsk", f"--bit-rate={bit_rate}"]
    try:
        done = subprocess.run(command, capture_output=True, timeout=timeout_s, check=False)
    except subprocess.TimeoutExpired:
        return None
    if done.returncode not in (0, 3):
        cause = done.stderr.decode(errors="replace").strip()
        print(f"{recording.name}: status {done.returncode}: {cause}", file=sys.stderr)
    return np.unpackbits(np.frombuffer(done.stdout, np.uint8))


def score(recording: Path, satellite: Satellite, timeout_s: float) -> Iterator[Score]:
    """Yields a score for each bit rate at which gr-satellites finds a packet."""
    with wave.open(str(recording)) as file:
        if (file.getnchannels(), file.getsampwidth()) != (1, 2):
            return
        rate = file.getframerate()
        audio = np.frombuffer(file.readframes(file.getnframes()), "<i2") / 32768
    length_s = len(audio) / rate
    for bit_rate, definition in by_bit_rate(satellite, rate).items():
        flushed = np.pad(audio, (0, FLUSH_BITS * rate // bit_rate))
        theirs = count_packets(gr_satellites_flowgraph, definition, flushed, rate)
        if not theirs:
            continue
        start_s = children_cpu_s()
        bits = our_bits(recording, bit_rate, timeout_s)
        cpu_s, ours = children_cpu_s() - start_s, None
        if bits is not None:
            # Ours gives no bits between bursts, so zeros make the two streams equally long.
            zeros = FLUSH_BITS + max(0, round(length_s * bit_rate) - len(bits))
            ours = count_packets(Deframers, definition, 2.0 * np.pad(bits, (0, zeros)) - 1, rate)
        yield Score(recording.stem, bit_rate, theirs, ours, cpu_s, length_s)


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("names", nargs="*", metavar="NAME", help="score only these recordings")
    parser.add_argument(
        "--timeout", type=float, default=60, metavar="SECONDS", help="of each rx (default: 60)"
    )
    options = parser.parse_args()
    named = [options.folder / f"{name.removesuffix('.wav')}.wav" for name in options.names]
    for recording in named:
        if not recording.is_file():
            parser.error(f"{recording} does not exist")

    satellites = read_satellites()
    scores: list[Score] = []
    recordings = named or sorted(options.folder.glob("*.wav"))
    print_row(
        "recording", "bit/s", "gr-satellites' packets", "our packets", "our CPU, s", "length, s"
    )
    print("|---" * 6 + "|")
    for recording in recordings:
        satellite = satellites.get(plain(SATELLITE_OF.get(recording.stem, recording.stem)))
        for each in score(recording, satellite, options.timeout) if satellite else ():
            scores.append(each)
            ours = "timed out" if each.our_packets is None else each.our_packets
            times = f"{each.cpu_s:.1f}", f"{each.length_s:.1f}"
            print_row(f"`{each.name}`", each.bit_rate, each.their_packets, ours, *times)

    scored = {each.name for each in scores}
    if left_out := [each.stem for each in recordings if each.stem not in scored]:
        print("Left out, as gr-satellites decodes no FSK in them:", *left_out, file=sys.stderr)
    if not scores:
        print(f"{options.folder} has no recording to score", file=sys.stderr)
        return 2
    print_row(
        f"all {len(scored)}",
        "",
        sum(each.their_packets for each in scores),
        sum(each.our_packets or 0 for each in scores),
        f"{sum(each.cpu_s for each in scores):.1f}",
        f"{sum(each.length_s for each in scores):.1f}",
    )
    worse = sorted({each.name for each in scores if (each.our_packets or 0) < each.their_packets})
    if worse:
        print(f"Fewer packets from {len(worse)} of {len(scored)}:", *worse, file=sys.stderr)
    return 1 if worse else 0


if __name__ == "__main__":
    sys.exit(main())
