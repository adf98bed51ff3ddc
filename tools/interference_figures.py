# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes the pictures of docs/interference.md. It takes about two minutes.

./run exec python3 tools/interference_figures.py docs/images
"""

import sys
from pathlib import Path

import numpy as np
from gnuradio import aerocpm
from gnuradio.aerocpm.aerocpm_python import core
from matplotlib.figure import Figure

RATE = 12.5e6
LEVELS_DB = range(-10, 41, 2)
FRAMES = 1630
INTERFERERS = {
    "tone": "tone:freq=2.5M",
    "1 MHz of noise": "noise:freq=1.2M,width=1M",
    "keyed GMSK": "neighbour:freq=-2M,profile=gmsk,bit_rate=50k,on=4ms,period=9ms",
    "neighbour": "neighbour:freq=5.6M,bit_rate=1M",
    "radar": "pulses:width=5M,on=10us,period=1ms",
}


def frames_lost(text: str, level_db: int, conditioner: str) -> float:
    link = aerocpm.profile(conditioner=conditioner)
    options = {"sync": "real", "max_frames": FRAMES, "frame_errors": FRAMES // 2, "workers": 1}
    sweep = aerocpm.ber_sweep(
        link, "awgn", [4], interferers=[f"{text},level={level_db}"], **options
    )
    return sweep["points"][0]["fer"]


def loss_against_level() -> Figure:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, conditioner in zip(panels, ("off", "on"), strict=True):
        for name, text in INTERFERERS.items():
            lost = [100 * frames_lost(text, level, conditioner) for level in LEVELS_DB]
            print(
                conditioner,
                name,
                *(f"{level}:{x:.1f}" for level, x in zip(LEVELS_DB, lost, strict=True)),
            )
            axes.plot(LEVELS_DB, lost, ".-", label=name)
        axes.set_yscale("symlog", linthresh=1)
        axes.set_yticks([0, 1, 10, 100], ["0", "1", "10", "100"])
        axes.set(
            title=f"Conditioner {conditioner}", xlabel="Level over the signal, dB", ylim=(-0.1, 150)
        )
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("Frames lost, %")
    panels[1].legend(loc="upper right", ncols=2, fontsize="small")
    return figure


def before_and_after() -> Figure:
    link = aerocpm.profile()
    texts = (
        "tone:level=30,freq=-3M",
        "noise:level=20,freq=1.2M,width=1M",
        "neighbour:level=30,freq=5.6M,bit_rate=1M",
    )
    air = aerocpm.channel_spec(snr_db=link.snr_db(8), interferers=[*map(aerocpm.interferer, texts)])
    heard = core.through_channel(
        air, core.transmit(link.spec, np.random.default_rng(0).bytes(99_000))
    )
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    axes = figure.subplots()
    for label, samples in (("before", heard), ("after", core.condition(link.spec, heard)[0])):
        axes.psd(
            samples[9000:-9000],
            2048,
            RATE / 1e6,
            window=np.blackman(2048),
            label=label,
            linewidth=0.9,
        )
    axes.set(
        xlabel="Frequency, MHz",
        ylabel="Density, dB over the signal in 1 MHz",
        ylim=(-35, 55),
        xlim=(-6.25, 6.25),
    )
    axes.set_yticks(range(-30, 51, 10))
    axes.legend(loc="upper left")
    return figure


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    before_and_after().savefig(folder / "conditioner.png", dpi=90)
    loss_against_level().savefig(folder / "interference.png", dpi=90)
