"""Makes a release's fixtures: ./run exec python3 tests/compatibility/freeze.py CHECKOUT FOLDER

Run it once, with that release's build. What it has written is never changed again.
"""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
from gnuradio import aerocpm
from gnuradio.aerocpm.aerocpm_python import core

PAYLOAD = bytes((37 * i + i // 7) % 256 for i in range(200))
OWN_PROFILE = """\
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
"""
RECORDINGS = {
    "cpm-ofdm.sigmf": "cpm-ofdm-r23",
    "cpm-ofdm-deep.sigmf-meta": "cpm-ofdm-deep",
    "sc-cpm.sigmf-meta": "sc-cpm-rc-1.0",
    "p-cpm.sigmf-meta": "p-cpm-rec-1.5",
    "ce-ofdm.sigmf-meta": "ce-ofdm",
    "ce-scfdma.sigmf-meta": "ce-scfdma",
    "ofdm.sigmf-meta": "ofdm",
    "scfdma.sigmf-meta": "scfdma",
    "bpsk-turbo.sigmf-meta": "bpsk-turbo",
    "ofdm-cpm.sigmf-meta": "ofdm-cpm",
    "pcm-fm.wav": "pcm-fm",
    "soqpsk-tg.sigmf-meta": "soqpsk-tg",
    "artm-cpm.sigmf-meta": "artm-cpm",
    "gmsk.sigmf-meta": "gmsk",
    "own.sigmf-meta": "own.yaml",
}
SWEEP = ("ber", "-p", "own.yaml", "--ebn0", "1:2:1", "--max-frames", "256", "--seed", "5")


def fingerprint(name):
    """Enough of a long transmission to show any change in it, within rounding."""
    samples = core.transmit(aerocpm.profile(name)._link, PAYLOAD * 150)
    chosen = samples[np.linspace(0, len(samples) - 1, 24).astype(int)]
    return [len(samples), *(round(float(x), 3) for x in chosen.view(np.float32))]


def _write(path, document):
    """An entry to a line."""
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in document.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main(checkout, folder):
    from interface import listing

    def run(*arguments):
        subprocess.run(["aerocpm", *arguments], input=PAYLOAD, cwd=folder, check=True)

    folder.mkdir()
    (folder / "own.yaml").write_text(OWN_PROFILE)
    for file, profile in RECORDINGS.items():
        raw = "cu8" if file.endswith(".wav") else "cs8"
        run("tx", "-", "-o", file, "-p", profile, "--format", raw, "--sample-rate", "2M")
    run(*SWEEP, "--json", "ber.json")
    run("rx", "cpm-ofdm.sigmf", "-o", "/dev/null", "--stats", "stats.json", "--log", "log.jsonl")
    _write(folder / "samples.json", {name: fingerprint(name) for name in aerocpm.profile_names()})
    _write(folder / "interface.json", listing(checkout))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
