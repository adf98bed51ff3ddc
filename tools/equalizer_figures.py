# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the blind equaliser for docs/results.md, and draws its curves. It takes eight minutes.

./run exec python3 tools/equalizer_figures.py docs/images
"""

import sys
from pathlib import Path

import numpy as np
from gnuradio import aerocpm
from gnuradio.aerocpm.aerocpm_python import core
from matplotlib.figure import Figure
from scipy import signal

RATE = 40e6
BITS, SETTLING_BITS = 1_050_000, 50_000
PROFILES = ("pcm-fm", "soqpsk-tg", "artm-cpm")
EBN0_DB = range(10, 24, 2)
BOUNCE = {"model": "three-ray", "bounce_gain": 0.85, "bounce_s": 50e-9}
CHANNELS = {
    "Bounce of 0.85, notch at the centre": BOUNCE | {"notch_hz": 0},
    "Bounce of 0.85, notch at 2 MHz": BOUNCE | {"notch_hz": 2e6},
    "Flight line": {"model": "flight-line"},
    "Bounce of 0.75, notch moving": BOUNCE | {"bounce_gain": 0.75, "notch_speed_hz": 10},
}
DATA = np.random.default_rng(0).bytes(BITS // 8)


def bit_errors(link: aerocpm.Profile, echoed: np.ndarray, ebn0_db: float) -> int:
    """Counts bit errors, with Eb measured after the echoes. Half of any missing bits count."""
    air = aerocpm.channel_spec(
        sample_rate=RATE, signal_power=np.var(echoed), snr_db=link.snr_db(ebn0_db), cfo_hz=50e3
    )
    receiver = core.bit_receiver(link.spec)
    receiver.push(core.through_channel(air, echoed))
    receiver.finish()
    got = np.sign(np.append(receiver.collect(), 0))
    sent = 2.0 * np.unpackbits(np.frombuffer(DATA, np.uint8))[SETTLING_BITS:-20] - 1
    return round((len(sent) - signal.correlate(got, sent, method="fft").max()) / 2)


def curves() -> Figure:
    figure = Figure(figsize=(10, 7), layout="constrained")
    panels = figure.subplots(2, 2, sharex=True, sharey=True).ravel()
    for axes, (title, paths) in zip(panels, CHANNELS.items(), strict=True):
        for colour, name in enumerate(PROFILES):
            sent = core.transmit(aerocpm.profile(name, sample_rate=RATE).spec, DATA)
            echoed = core.through_channel(aerocpm.channel_spec(sample_rate=RATE, **paths), sent)
            for equalizer, line in (("on", ".-"), ("off", ".--")):
                link = aerocpm.profile(name, sample_rate=RATE, equalizer=equalizer)
                levels = EBN0_DB if equalizer == "on" else EBN0_DB[::2]
                errors = np.array([bit_errors(link, echoed, level) for level in levels])
                print(title, name, equalizer, dict(zip(levels, errors, strict=True)), flush=True)
                rates = np.maximum(errors, 0.1) / (BITS - SETTLING_BITS)
                label = f"{name}, equaliser {equalizer}"
                axes.semilogy(levels, rates, line, color=f"C{colour}", label=label)
        axes.set(title=title, ylim=(1e-6, 1))
        axes.grid(alpha=0.3)
    figure.supxlabel("Eb/N0 as received, dB")
    figure.supylabel("Bit error rate")
    panels[0].legend(loc="lower left", fontsize="x-small")
    return figure


if __name__ == "__main__":
    curves().savefig(Path(sys.argv[1]) / "equalizer.png", dpi=90)
