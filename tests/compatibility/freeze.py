"""Makes a release's fixtures: ./run exec python3 tests/compatibility/freeze.py COMMIT

Add to the tables what the release is the first to store, and run this once, with that release's
build. It writes the files that no earlier release has to a folder named COMMIT. They are never
changed again.
"""

import contextlib
import os
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pmt
from gnuradio import aerocpm, blocks, gr

RELEASES = Path(__file__).resolve().parent
PAYLOAD = bytes((37 * i + i // 7) % 256 for i in range(200))
PACKETS = [PAYLOAD[:1], PAYLOAD[1:11], PAYLOAD[11:160], PAYLOAD[160:]]
PCM_FRAMES = b"".join(bytes.fromhex("FE6B2840") + PAYLOAD[i : i + 28] for i in range(0, 196, 28))
LDPC_BLOCKS = {1024: (PAYLOAD * 2)[:256], 4096: (PAYLOAD * 3)[:512]}

PROFILE_FILES = {
    "own.yaml": """\
format: 1
base: cpm-ofdm-r12
description: A pulse of one's own
order: 4
h: 1/4
mapping: gray
samples_per_symbol: 2
pulse: given
pulse_taps: [1, 3, 3, 1]
info_bits: 512
prefix_s: 12 us
""",
    "own-live.yaml": """\
format: 1
base: own.yaml
air_format: 2
interleave_s: 2 ms
conditioner: off
""",
    "own-range.yaml": """\
format: 1
base: pcm-fm
description: An FM transmitter of one's own
bit_rate: 400k
h: 3/4
h_tolerance: 0.1
randomiser: rnrz-l
line_code: nrz-s
polarity: inverted
equalizer: off
search: centre
""",
    "own-irregular.yaml": """\
format: 1
base: sc-cpm-1.1
info_bits: 2048
rate: 0.62
subcode_rates: [1/2, 3/4, 0.9]
subcode_shares: [0.45, 0.45, 0.1]
""",
}
PRINTED_PROFILES = {"printed-ldpc.yaml": "soqpsk-ldpc-1024-r23"}


@dataclass(frozen=True)
class Recording:
    profile: str
    settings: dict = field(default_factory=dict)
    payload: bytes = PAYLOAD
    sample_rate: float = 2e6
    option: str = ""
    """The transmitter's "pack" or "continuous"."""

    def link(self):
        return aerocpm.profile(self.profile, sample_rate=self.sample_rate, **self.settings)

    def arguments(self):
        changes = (f"--set={key}={value}" for key, value in self.settings.items())
        return ("-p", self.profile, f"--sample-rate={self.sample_rate}", *changes)


RECORDINGS = {
    "cpm-ofdm.sigmf": Recording("cpm-ofdm-r23"),
    "cpm-ofdm-deep.sigmf-meta": Recording("cpm-ofdm-deep"),
    "sc-cpm.sigmf-meta": Recording("sc-cpm-rc-1.0"),
    "p-cpm.sigmf-meta": Recording("p-cpm-rec-1.5"),
    "ce-ofdm.sigmf-meta": Recording("ce-ofdm"),
    "ce-scfdma.sigmf-meta": Recording("ce-scfdma"),
    "ofdm.sigmf-meta": Recording("ofdm"),
    "scfdma.sigmf-meta": Recording("scfdma"),
    "bpsk-turbo.sigmf-meta": Recording("bpsk-turbo"),
    "ofdm-cpm.sigmf-meta": Recording("ofdm-cpm"),
    "pcm-fm.wav": Recording("pcm-fm"),
    "soqpsk-tg.sigmf-meta": Recording("soqpsk-tg"),
    "artm-cpm.sigmf-meta": Recording("artm-cpm"),
    "gmsk.sigmf-meta": Recording("gmsk"),
    "own.sigmf-meta": Recording("own.yaml"),
    # Air format 2. The interleaver deals its symbols in three ways, by the rate and the carrier.
    "format-2.sigmf": Recording("cpm-ofdm-r23", {"air_format": 2}),
    "packed.cs8": Recording("cpm-ofdm-r23", option="pack"),
    "continuous.cs8": Recording("cpm-ofdm-r23", sample_rate=200e3, option="continuous"),
    "interleaved.sigmf-meta": Recording("cpm-ofdm-r23", {"interleave_s": 0.004}),
    "interleaved-r78.cs8": Recording("cpm-ofdm-r78", {"interleave_s": 0.003}),
    "interleaved-p-cpm.cs8": Recording("p-cpm-rec-1.0", {"interleave_s": 0.01, "info_bits": 2048}),
    "cpm-ofdm-1.1.cs8": Recording("cpm-ofdm-1.1"),
    "cpm-ofdm-1.5.cs8": Recording("cpm-ofdm-1.5"),
    **{
        f"ldpc-{bits}-{rate}.cs8": Recording(f"soqpsk-ldpc-{bits}-{rate}", payload=payload)
        for bits, payload in LDPC_BLOCKS.items()
        for rate in ("r12", "r23", "r45")
    },
    "ldpc-rnrz-l.cs8": Recording(
        "printed-ldpc.yaml", {"randomiser": "rnrz-l", "line_code": "nrz-m"}, LDPC_BLOCKS[1024]
    ),
    "nrz-m.cs8": Recording("soqpsk-tg", {"line_code": "nrz-m"}),
    "nrz-s.cs8": Recording("msk", {"line_code": "nrz-s"}),
    **{
        f"{code}.cs8": Recording("pcm-fm", {"line_code": code})
        for code in ("biphase-l", "biphase-m", "biphase-s")
    },
    "rnrz-l.cs8": Recording("artm-cpm", {"randomiser": "rnrz-l"}),
    "pcm-frames.sigmf-meta": Recording("soqpsk-tg", payload=PCM_FRAMES),
    "own-live.cs8": Recording("own-live.yaml"),
    "own-range.cs8": Recording("own-range.yaml"),
    **{f"sc-cpm-{n}.cs8": Recording(f"sc-cpm-{n}") for n in ("0.6", "0.85", "1.1", "1.5")},
    "own-irregular.cs8": Recording("own-irregular.yaml"),
    "user-1-of-4.cs8": Recording("cpm-ofdm-r23", {"users": 4, "user": 1}),
    "user-2-of-3.cs8": Recording("cpm-ofdm-r89", {"users": 3, "user": 2}),
}

FRAMED = ("--sync-word", "FE6B2840", "--frame-bits", "256")
RANGE_FILES = {
    "throughput.ch10": ("pcm-frames.sigmf-meta",),
    "framed.ch10": ("pcm-frames.sigmf-meta", *FRAMED),
    "uncoded.dqe": ("pcm-frames.sigmf-meta",),
    "ldpc.dqe": ("ldpc-1024-r12.cs8",),
}
"""What `rx` makes of a recording, in the format that the file is named for."""

STATISTICS = {
    ("stats.json", "log.jsonl"): ("cpm-ofdm.sigmf",),
    ("interleaved.json", "interleaved.jsonl"): ("interleaved.sigmf-meta",),
    ("pcm-frames.json", "pcm-frames.jsonl"): ("pcm-frames.sigmf-meta", *FRAMED),
    ("ldpc.json", "ldpc.jsonl"): ("ldpc-1024-r12.cs8",),
}
"""The files of --stats and --log, and the recording and the options that they are from."""

SWEEPS = {
    file: ("ber", "-p", profile, "--ebn0", "1:2:1", "--max-frames", "256", "--seed", "5")
    for file, profile in {"ber.json": "own.yaml", "ber-live.json": "own-live.yaml"}.items()
}

CHAPTER_7 = ("ch7", "-p", "soqpsk-tg", "--sample-rate=2e6", *FRAMED)
"""The format and the link of packets.cs8."""

STATION_PAYLOADS = {"chase": PCM_FRAMES * 8, "drone": PAYLOAD * 8}
STATION_FILES = {
    "station.yaml": """\
format: 1
links:
  - name: chase
    frequency: 2249.75M
    profile: pcm-fm
    tmats: chase.tmt
  - name: drone
    offset: 250k
    profile: cpm-ofdm-r23
    sample_rate: 250k
""",
    "chase.tmt": r"""G\106:07;
P-1\DLN:chase;P-1\D1:RNRZ-L;P-1\D2:200000;P-1\F1:16;
P-1\MF1:15;P-1\MF2:256;P-1\MF4:32;P-1\MF5:11111110011010110010100001000000;
""",
}
"""They describe band.sigmf-meta. So does scanned.yaml, which `scan` writes."""


def stored(name):
    """The file of that name, in the folder of the release that made it."""
    for path in RELEASES.glob(f"*/{name}"):
        return path
    raise FileNotFoundError(f"no release has {name}")


def reception(recording, *options):
    """The arguments that make `aerocpm` receive a stored recording."""
    return ("rx", stored(recording), *RECORDINGS[recording].arguments(), *options)


def _is_new(name):
    return not any(RELEASES.glob(f"*/{name}"))


def _run(*arguments, payload=b""):
    command = ["aerocpm", *map(str, arguments)]
    return subprocess.run(command, input=payload, stdout=subprocess.PIPE, check=True).stdout


def _send_packed(file, recording):
    starts = np.cumsum([0, *map(len, PACKETS)])
    tags = [
        gr.python_to_tag((int(start), pmt.intern("length"), pmt.from_long(len(packet)), pmt.PMT_F))
        for start, packet in zip(starts, PACKETS, strict=False)
    ]
    top = gr.top_block()
    top.connect(
        blocks.vector_source_b(list(recording.payload), tags=tags),
        aerocpm.transmitter(recording.link(), length_tag="length", pack=True),
        aerocpm.recording_sink(file),
    )
    top.run()


def _send_continuous(file, recording):
    """The payload comes only once some fill is on the air."""
    command = ["aerocpm", "tx", "-", "-o", "-", "--format=cs8", "--continuous"]
    with subprocess.Popen(
        [*command, *recording.arguments()], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0
    ) as sender:
        fill = sender.stdout.read(2)
        Path(file).write_bytes(fill + sender.communicate(recording.payload)[0])


def _send(file, recording):
    if recording.option == "pack":
        _send_packed(file, recording)
    elif recording.option == "continuous":
        _send_continuous(file, recording)
    else:
        raw = "--format=cu8" if file.endswith(".wav") else "--format=cs8"
        _run("tx", "-", "-o", file, raw, *recording.arguments(), payload=recording.payload)


def _store_station():
    for name, text in STATION_FILES.items():
        Path(name).write_text(text)
    links = [
        aerocpm.profile("pcm-fm", bit_rate=2e5, randomiser="rnrz-l"),
        aerocpm.profile("cpm-ofdm-r23", sample_rate=250e3),
    ]
    sent = list(map(aerocpm.modulate, STATION_PAYLOADS.values(), links))
    band = aerocpm.impair(sent, links, cfo_hz=[-250e3, 250e3], output_rate=1e6, ebn0_db=25, seed=1)
    top = gr.top_block()
    top.connect(
        blocks.vector_source_c(0.9 * band / np.abs(band).max()),
        aerocpm.recording_sink("band.sigmf-meta", "cs8", sample_rate=1e6, frequency_hz=2250e6),
    )
    top.run()
    _run("scan", "band.sigmf-meta", "-o", "scanned.yaml")
    outputs = "-o", "station.ch10", "--stats", "station.json"
    _run("rx", "band.sigmf-meta", "--station", "station.yaml", *outputs)


def main(commit):
    folder = RELEASES / commit
    folder.mkdir()
    os.chdir(folder)
    old_profiles = [name for name in (*PROFILE_FILES, *PRINTED_PROFILES) if not _is_new(name)]
    with contextlib.ExitStack() as lent:
        for name in old_profiles:
            Path(name).write_bytes(stored(name).read_bytes())
            lent.callback(os.remove, name)
        for name in filter(_is_new, PROFILE_FILES):
            Path(name).write_text(PROFILE_FILES[name])
        for name in filter(_is_new, PRINTED_PROFILES):
            Path(name).write_bytes(_run("profiles", PRINTED_PROFILES[name]))
        for name in filter(_is_new, RECORDINGS):
            _send(name, RECORDINGS[name])
        for name in filter(_is_new, RANGE_FILES):
            _run(*reception(*RANGE_FILES[name]), "--output-format", name.split(".")[1], "-o", name)
        for (stats, log), source in STATISTICS.items():
            if _is_new(stats):
                _run(*reception(*source), "-o", os.devnull, "--stats", stats, "--log", log)
        for name in filter(_is_new, SWEEPS):
            _run(*SWEEPS[name], "--json", name)
        if _is_new("packets.cs8"):
            _run("tx", "-", "-o", "packets.cs8", "--input-format", *CHAPTER_7, payload=PAYLOAD)
        if _is_new("station.yaml"):
            _store_station()


if __name__ == "__main__":
    main(*sys.argv[1:])
