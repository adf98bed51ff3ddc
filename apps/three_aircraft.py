# SPDX-License-Identifier: GPL-3.0-or-later
"""A station decodes three aircraft from one band: python3 three_aircraft.py OUTPUT

OUTPUT is a folder, which gets a file for each aircraft, or a Chapter 10 file named *.ch10.
"""

import sys

from gnuradio import aerocpm

if len(sys.argv) != 2:
    sys.exit(__doc__)

SAMPLE_RATE = 10e6
PCM = {"randomiser": "rnrz-l", "sync_word": "FE6B2840", "frame_bits": 256}
# These are the links of a station file, whose path would do in their place.
STATION = [
    {"name": "chase", "offset": -3e6, "profile": "soqpsk-tg", "bit_rate": 1e6, **PCM},
    {"name": "target", "offset": -1e6, "profile": "pcm-fm", "bit_rate": 500e3, **PCM},
    {"name": "drone", "offset": 2e6, "profile": "cpm-ofdm-r23", "sample_rate": 2.5e6},
]


def telemetry(name: str) -> bytes:
    """PCM frames of 256 bits: the sync word, and a line of text."""
    lines = (f"{name} frame {count}".ljust(27) + "\n" for count in range(200))
    return b"".join(bytes.fromhex("FE6B2840") + line.encode() for line in lines)


senders = [
    aerocpm.profile("soqpsk-tg", bit_rate=1e6, randomiser="rnrz-l"),
    aerocpm.profile("pcm-fm", bit_rate=500e3, randomiser="rnrz-l"),
    aerocpm.profile("cpm-ofdm-r23", sample_rate=2.5e6),
]
band = aerocpm.impair(
    [aerocpm.modulate(telemetry(link["name"]), senders[n]) for n, link in enumerate(STATION)],
    senders,
    output_rate=SAMPLE_RATE,
    cfo_hz=[link["offset"] for link in STATION],
    level_db=[0, -5, -3],
    ebn0_db=20,
)

result = aerocpm.receive(band, sys.argv[1], station=STATION, sample_rate=SAMPLE_RATE)
print(*result.report, sep="\n")
