# SPDX-License-Identifier: GPL-3.0-or-later
"""Chapter 7 frames as AcraNetwork writes and reads them."""

from AcraNetwork.IRIG106 import Chapter7 as acra

SYNC = "FE6B2840"


def frames(datagrams, frame_bytes, content=1, low_latency=(), crc=False):
    """`low_latency` has the indices of those datagrams. Fill completes the last frames."""
    items = [
        (data, acra.PTDPDetails(index in low_latency, acra.PTDPContent(content)))
        for index, data in enumerate(datagrams)
    ]
    fill = [(bytes(8), acra.PTDPDetails(False, acra.PTDPContent.FILL))] * (frame_bytes // 4)
    made = acra.datapkts_to_ptfr(items + fill, frame_bytes - 4, crc_enable=crc)
    return [bytes(frame.pack()) for frame in made]


def datagrams(frames):
    """With their fragments joined."""
    found, remainder = [], None
    for index, data in enumerate(frames):
        frame = acra.PTFR()
        frame.unpack(data)
        frame.length = len(data) - 4
        for packet, rest, _ in frame.get_aligned_payload(index == 0, remainder):
            remainder = rest
            if packet is not None and packet.content != acra.PTDPContent.FILL:
                if packet.fragment <= acra.PTDPFragment.FIRST:
                    found.append(b"")
                found[-1] += bytes(packet.payload)
    return found


def stream(frames):
    return b"".join(bytes.fromhex(SYNC) + frame for frame in frames)
