# SPDX-License-Identifier: GPL-3.0-or-later
"""The speed of any profile's transmitter and receiver, just above its threshold."""

import tempfile
from pathlib import Path
from typing import Any

from ..analysis import cpm_properties, sensitivity
from ..analysis.experiment import Experiment
from ..analysis.workers import start_workers
from ..profiles import Profile, profile
from . import peers
from .recordings import Recording
from .timing import best_rates, on_cores

_MARGIN_DB = 1
_SAMPLES = 50_000_000
_PAPER_ITERATIONS = 10


def paper_edges_per_bit(link: Profile) -> float | None:
    """Trellis edges a bit, by (II.3), (II.4) and (VII.1) of "Capacity-achieving CPM schemes"."""
    code = link.coding.code
    if code.kind not in ("recursive", "sccc") or link.spec.carrier != "single":
        return None
    modulator = cpm_properties.edges_per_bit(link.coding.cpm) * link.sizes["coded_bits"]
    modulator /= code.info_bits
    edges = 2 ** max(code.generators).bit_length()
    if code.kind == "sccc":
        return float(modulator + _PAPER_ITERATIONS * 2.5 * edges)
    return float(_PAPER_ITERATIONS * (modulator + edges))


def measure(link: Profile, quick: bool, threshold_db: float | None = None) -> dict[str, Any]:
    """Measures the speeds 1 dB above the threshold, which is searched for unless given."""
    if threshold_db is None:
        # Time interleaving does not move the threshold, but its flush would raise a short run's Eb.
        bare = profile(link, interleave_s=0) if link.interleave_s else link
        experiment = Experiment(bare, sync="real", max_frames=20 if quick else 400, frame_errors=10)
        with start_workers(None, None) as pool:
            found = sensitivity.threshold(experiment, 1 if quick else 0.25, pool)
        if found is None:
            raise ValueError(f"{link.name} loses over 1% of its frames at any Eb/N0; change it")
        threshold_db = found
    size = int(_SAMPLES / (20 if quick else 1) * link.bit_rate / link.sample_rate / 8)
    with tempfile.TemporaryDirectory(prefix="aerocpm-bench-") as folder, on_cores(1):
        files = Recording(Path(folder), link, threshold_db + _MARGIN_DB, size)
        rates = best_rates(
            {
                "receiver_mbit_s": files.receiving(files.signal),
                "transmitter_mbit_s": files.transmit(),
                "stock_ofdm_mbit_s": peers.ofdm_receiver(100)[0],
            },
            1 if quick else 5,
        )
    return rates | {
        "ebn0_db": threshold_db + _MARGIN_DB,
        "paper_edges_per_bit": paper_edges_per_bit(link),
    }
