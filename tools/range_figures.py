# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the tables of docs/ldpc.md and docs/range-formats.md. It takes a minute.

./run exec python3 tools/range_figures.py
"""

import numpy as np
from gnuradio import aerocpm
from gnuradio.aerocpm.aerocpm_python import core
from scipy import signal

RATE = 40e6
BOUNCE = {"model": "three-ray", "bounce_gain": 0.85, "bounce_s": 50e-9}
NOTCHES_HZ = (0, 2e6, 5e6)
BLOCKS = 300
CALIBRATION = {
    "pcm-fm": ((3, 5, 8), (12, 14, 16)),
    "soqpsk-tg": ((3, 7, 10), (10, 14, 18)),
    "artm-cpm": ((6, 8, 10), (10, 12, 14)),
    "gmsk": ((2.5, 6, 9), ()),
    "soqpsk-ldpc-4096-r23": ((1, 1.9, 2.1), (4, 5.5)),
}


def sent_through(link: aerocpm.Profile, size: int, **echoes: object) -> tuple[bytes, np.ndarray]:
    data = np.random.default_rng(0).bytes(size)
    air = aerocpm.channel_spec(sample_rate=RATE, clock_ppm=100, **echoes)
    return data, core.through_channel(air, core.transmit(link.spec, data))


def receive(link: aerocpm.Profile, clean: np.ndarray, ebn0_db: float) -> core.bit_receiver:
    """Adds noise, with Eb measured after the echoes, and runs a receiver."""
    air = aerocpm.channel_spec(
        sample_rate=RATE, signal_power=np.var(clean), snr_db=link.snr_db(ebn0_db), cfo_hz=50e3
    )
    receiver = core.bit_receiver(link.spec)
    receiver.push(core.through_channel(air, clean))
    receiver.finish()
    return receiver


def threshold_db(link: aerocpm.Profile, notch_hz: float) -> float:
    """Lowers Eb/N0 in steps, and returns the last value that loses at most 1% of the blocks."""
    _, clean = sent_through(link, BLOCKS * link.frame_bytes, **BOUNCE, notch_hz=notch_hz)
    ebn0_db = 13.0
    for step_db in (2, 0.5):
        while receive(link, clean, ebn0_db - step_db).stats().frames_ok >= 0.99 * BLOCKS:
            ebn0_db -= step_db
    return ebn0_db


def calibration(link: aerocpm.Profile, ebn0s_db: tuple[float, ...], **echoes: object) -> str:
    data, clean = sent_through(link, 128_000, **echoes)
    sent, cells = 2.0 * np.unpackbits(np.frombuffer(data, np.uint8)) - 1, []
    for ebn0_db in ebn0s_db:
        llrs = receive(link, clean, ebn0_db).collect()[8192:-8192]
        errors = (len(llrs) - signal.correlate(sent, np.where(llrs > 0, 1.0, -1)).max()) / 2
        expected = np.sum(1 / (1 + np.exp(np.minimum(np.abs(llrs), 30))))
        cells.append(f"{expected / errors:.1f} at {errors / len(llrs):.0e}".replace("e-0", "e-"))
    return "; ".join(cells)


if __name__ == "__main__":
    for name in aerocpm.profile_names():
        link = aerocpm.profile(name, sample_rate=RATE, bit_rate=10e6) if "ldpc" in name else None
        if link:
            print(f"| `{name}` |", *(f"{threshold_db(link, hz):g} |" for hz in NOTCHES_HZ))
    for name, (plain_db, echoed_db) in CALIBRATION.items():
        link = aerocpm.profile(name, sample_rate=RATE, bit_rate=10e6)
        echoed = calibration(link, echoed_db, **BOUNCE, notch_hz=0)
        print(f"| `{name}` | {calibration(link, plain_db)} | {echoed} |")
