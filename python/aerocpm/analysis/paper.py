# SPDX-License-Identifier: GPL-3.0-or-later
"""The results of Wylie and Green, "On the Performance of Serially Concatenated CPM-OFDMA
Schemes for Aeronautical Telemetry" (AFFTC-PA-10971, 2011)."""

from ..profiles import Profile, profile

BER = 1e-5
RECEIVER = {"algorithm": "max-log", "equalizer": "linear", "iterations": "20"}
EBN0_DB = {
    ("cpm-ofdm-uncoded", "awgn"): 7.8,
    ("cpm-ofdm-r12", "awgn"): 2.0,
    ("cpm-ofdm-r89", "awgn"): 5.8,
    ("cpm-ofdm-r12", "arrival"): 3.2,
    ("cpm-ofdm-r89", "arrival"): 7.0,
    ("cpm-ofdm-r12", "parking"): 6.2,
    ("cpm-ofdm-r23", "parking"): 9.2,
}


def ebn0_db(link: Profile, channel: str) -> float | None:
    """The paper's Eb/N0 for a bit error rate of `BER` with this code and channel, if it has one."""
    same = (n for n, _ in EBN0_DB if profile(n).sizes["coding_id"] == link.sizes.get("coding_id"))
    return EBN0_DB.get((next(same, ""), channel))
