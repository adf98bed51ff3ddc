# SPDX-License-Identifier: GPL-3.0-or-later
"""Chapter 10 out, as two independent readers see it, and Chapter 10 in."""

import json
import struct
import subprocess
from datetime import datetime
from pathlib import Path

import numpy as np
import pmt
import pytest
from AcraNetwork.IRIG106.Chapter10.Chapter10UDP import Chapter10UDP
from AcraNetwork.IRIG106.Chapter11 import Chapter11
from AcraNetwork.IRIG106.Chapter11.PCM import PCMDataPacket
from gnuradio import aerocpm, blocks, gr
from gnuradio.aerocpm.io.pcm_channel import PcmChannelReader
from gnuradio.aerocpm.io.streams import Input
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import bits, command, noise, payload, read_chapter10, running, shared_file, source, tag
from reference import chapter10

pytestmark = pytest.mark.usefixtures("here")
SYNC = np.unpackbits(np.frombuffer(bytes.fromhex("FE6B2840"), np.uint8))
NEW_YEAR = 1_798_761_600


def rows(count, length=512, sync=SYNC):
    return np.array([np.append(sync, bits(length - len(sync), n)) for n in range(count)], np.uint8)


def time_tag(offset, seconds, fraction):
    return tag(
        offset, "rx_time", pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))
    )


def record(stream, *arguments, tags=(), most=10_000_000, to="a.ch10", **options):
    top = gr.top_block()
    top.connect(source(stream, tags=tags), aerocpm.chapter10_sink(to, *arguments, **options))
    top.run(most)


def read(path, channel=2):
    top, reader, sink = (
        gr.top_block(),
        aerocpm.chapter10_source(path, channel),
        blocks.vector_sink_b(),
    )
    top.connect(reader, sink)
    top.run()
    if reader.error:
        raise reader.error
    return bytes(sink.data()), reader


def packets_of(path):
    data, place = Path(path).read_bytes(), 0
    while place < len(data):
        size = struct.unpack_from("<I", data, place + 4)[0]
        yield data[place : place + size]
        place += size


def frames_of(packets, frame_bytes=64):
    """The PCM frames, as AcraNetwork reads them."""
    frames = []
    for data in packets:
        packet = Chapter11()
        packet.unpack(data)
        if packet.datatype == 9:
            body = PCMDataPacket(minor_frame_size_bytes=frame_bytes)
            body.unpack(data[24 : 24 + packet.datalen])
            frames += body.minor_frames
    return frames


def swapped(frames):
    return b"".join(np.frombuffer(f.minor_frame_data, "<u2").byteswap().tobytes() for f in frames)


def test_frames_with_their_times_and_tmats():
    sent = rows(500)
    stream = np.concatenate([bits(77), sent.ravel()])
    record(stream, 1e5, "FE6B2840", 512, tags=[time_tag(77, NEW_YEAR - 2, 0.75)])
    setup, *others = read_chapter10("a.ch10")
    items = {key.decode(): value.decode() for key, value in setup[""].items()}
    wanted = {"MF1": "31", "MF2": "512", "MF4": "32", "D2": "100000", "F1": "16"}
    assert {key: items["P-1\\" + key] for key in wanted} == wanted
    assert (items["R-1\\PDP-2"], items["P-1\\MF5"]) == ("PFS", "".join(map(str, SYNC)))
    times = [each for each in others if each.data_type == 0x11]
    assert others[0] is times[0]
    assert [each.time for each in times[1:3]] == [
        datetime(2026, 12, 31, 23, 59, 59),
        datetime(2027, 1, 1),
    ]
    assert np.diff([each.rtc for each in times]).tolist() == [10_000_000] * 3
    data = [each for each in others if each.data_type == 9]
    assert [each.sequence_number for each in data] == list(range(len(data)))
    assert np.diff([each.rtc for each in data]).max() < 1.03e6

    frames = frames_of(packets_of("a.ch10"))
    assert swapped(frames) == np.packbits(sent).tobytes()
    counters = np.array([frame.ipts.count for frame in frames]) - times[0].rtc
    np.testing.assert_array_equal(counters, 7_500_000 + 51_200 * np.arange(500))


def test_throughput_is_the_documented_layout_whatever_the_cuts():
    record(SYNC, 1e6)
    packet = list(packets_of("a.ch10"))[2]
    assert packet[4:] == chapter10.throughput(2, bytes.fromhex("FE6B2840"))[4:16] + packet[
        16:24
    ] + bytes.fromhex("00001000 6bfe4028 6bfe5028")
    sent = bits(100_000)
    record(sent, 2e5)
    whole = Path("a.ch10").read_bytes()
    record(sent, 2e5, most=333)
    assert Path("a.ch10").read_bytes() == whole
    assert [each.data_type for each in read_chapter10("a.ch10")] == [1, 0x11, 9, 9, 9, 9, 9]
    assert read("a.ch10")[0] == np.packbits(sent).tobytes()


@pytest.mark.parametrize("length", [100, 523])
def test_odd_frames_in_either_polarity_come_back(length):
    sent = rows(40, length)
    record(1 - sent.ravel(), 1e6, "FE6B2840", length)
    assert read("a.ch10")[0] == np.packbits(sent).tobytes()


def test_frames_without_a_sync_word_are_kept_only_between_good_ones():
    sent = rows(12)
    sent[[4, 10, 11], :32] = 0
    record(sent.ravel(), 1e6, "FE6B2840", 512)
    frames = frames_of(packets_of("a.ch10"))
    assert swapped(frames) == np.packbits(sent[:10]).tobytes()
    assert [frame.intra_packet_data_header for frame in frames[3:6]] == [0xF000, 0xB000, 0xF000]


def test_the_counter_goes_on_when_the_clock_is_set_back():
    record(
        rows(40).ravel(),
        1e4,
        "FE6B2840",
        512,
        tags=[time_tag(0, NEW_YEAR, 0), time_tag(10_240, NEW_YEAR - 99, 0.5)],
    )
    assert (np.diff([frame.ipts.count for frame in frames_of(packets_of("a.ch10"))]) > 0).all()
    assert datetime(2026, 12, 31, 23, 58, 21) in [
        p.time for p in read_chapter10("a.ch10") if p.data_type == 0x11
    ]


def test_a_name_adds_no_tmats_item():
    def keys(name):
        record(SYNC, 1e6, name=name)
        text = next(packets_of("a.ch10"))[28:].rstrip(b"\0")
        return [item.partition(b":")[0] for item in text.split(b";")], text.count(b"\n")

    assert keys("x;\r\nP-1\\D2:9;\0é") == keys("plain")


@pytest.mark.parametrize("length", [512, 16_384])
def test_udp_has_the_transfer_header(length, udp_socket):
    sent, address = rows(30, length), udp_socket.getsockname()
    record(sent.ravel(), 1e6, "FE6B2840", length, to=f"udp://:{address[1]}")
    udp_socket.sendto(b"end", address)
    datagrams = list(iter(lambda: udp_socket.recv(9000), b"end"))
    assert max(map(len, datagrams)) <= 1472
    assert all(len(each) > 700 for each in datagrams if each[0] & 0xF0)
    packets = []
    for count, datagram in enumerate(datagrams):
        word, _, offset = struct.unpack_from("<3I", datagram)
        assert (word >> 8, word & 15) == (count, 1)
        if word & 0xF0:
            packets += [b""] * (offset == 0)
            assert offset == len(packets[-1])
            packets[-1] += datagram[12:]
        else:
            header = Chapter10UDP()
            header.unpack(datagram)
            packets.append(header.payload)
    assert swapped(frames_of(packets, length // 8)) == np.packbits(sent).tobytes()


@pytest.mark.parametrize("unit", [2, 4])
@pytest.mark.parametrize("checksum", [0, 1, 2, 4])
@pytest.mark.parametrize("mode", ["throughput", "packed", "unpacked"])
def test_each_mode_is_read(mode, checksum, unit):
    sent = rows(16, 21 + 7 * 12 + 87 * (mode == "throughput"), SYNC[:21])
    options = {"unit": unit, "checksum": checksum, "secondary": checksum == 2}
    words = [10, 11] + [12] * 7 if mode == "unpacked" else None
    data = chapter10.setup(9, sent.shape[1], 21, 12)
    for count, part in enumerate(np.split(sent, [3])):
        data += chapter10.packet(4, 0x19, payload(40))
        if mode == "throughput":
            data += chapter10.throughput(9, np.packbits(part).tobytes(), sequence=count, **options)
        else:
            data += chapter10.frames(9, part, words=words, sequence=count, **options)
    Path("a.c10").write_bytes(data)
    got, reader = read("a.c10", 9)
    assert got == np.packbits(sent).tobytes()
    assert (reader.bit_rate, reader.packets_damaged(), reader.packets_missing()) == (250e3, 0, 0)


def five_packets(checksum=4):
    parts = [payload(200, n) for n in range(5)]
    return parts, [
        chapter10.throughput(2, part, sequence=n, checksum=checksum) for n, part in enumerate(parts)
    ]


@pytest.mark.parametrize(
    ("checksum", "damage"),
    [
        (4, lambda packet: packet[:50] + b"?" + packet[51:]),
        (4, lambda packet: packet[:6] + b"\x7f" + packet[7:]),
        (4, lambda packet: packet[:101]),
        (0, lambda packet: packet[:101]),
        (0, lambda packet: bytes(len(packet))),
    ],
)
@pytest.mark.parametrize("which", [0, 2, 4])
def test_a_damaged_packet_is_skipped_and_counted(checksum, damage, which):
    parts, packets = five_packets(checksum)
    packets[which] = damage(packets[which])
    Path("a.c10").write_bytes(b"".join(packets))
    got, reader = read("a.c10")
    assert (got, reader.packets_damaged()) == (b"".join(parts[:which] + parts[which + 1 :]), 1)


def test_repeated_and_overflowed_packets_are_counted():
    parts, packets = five_packets()
    packets[3] = chapter10.throughput(2, parts[3], sequence=3, overflow=True)
    Path("a.c10").write_bytes(b"".join([*packets[:3], *packets[1:]]))
    got, reader = read("a.c10")
    assert (got, reader.packets_repeated(), reader.packets_overflowed()) == (b"".join(parts), 2, 1)
    assert "container" in command("tx", "a.c10", "-o", "a.cs8").stderr
    command("tx", "a.c10", "--pcm-channel", 2, "-o", "a.cs8", status=3)


def test_tmats_may_link_through_a_multiplex_group_and_leave_a_comment_open():
    items = [
        r"R-1\TK1-1:2;",
        r"R-1\CDLN-1:mux;",
        "COMMENT: no end",
        r"m-4\id:mux;",
        r"M-4\BB\DLN:pcm;",
        r"P-7\DLN:pcm;",
        "COMMENT:",
        r"P-7\D2:125000;",
    ]
    setup = chapter10.packet(0, 1, bytes(4) + "\r\n".join(items).encode())
    Path("a.c10").write_bytes(setup + five_packets()[1][0])
    assert read("a.c10")[1].bit_rate == 125e3


@pytest.mark.slow
def test_live_time_packets_and_the_setup_record_go_on_without_a_signal(udp_socket):
    output = ["-o", f"udp://:{udp_socket.getsockname()[1]}", "--output-format", "ch10"]
    line = ["aerocpm", "rx", "-", "-p", "pcm-fm", "--bit-rate", "10k", *output]
    with running(*line, stdin=subprocess.PIPE) as rx:
        rx.stdin.write(noise(100_000).tobytes())
        rx.stdin.flush()
        packets = [udp_socket.recv(9000)[4:] for _ in range(6)]
    assert [(each[15], each[13]) for each in packets] == [
        (kind, n) for n in range(3) for kind in (1, 0x11)
    ]
    assert [each[29] for each in packets[1::2]] == [0, 1, 2]


def test_a_length_beyond_the_limit_is_refused():
    Path("a.c10").write_bytes(
        b"".join(five_packets()[1]) + chapter10.packet(2, 9, bytes(8), length=524_292)
    )
    with pytest.raises(ValueError, match="524,288"):
        aerocpm.chapter10_source("a.c10", 2)


@settings(max_examples=300)
@given(
    st.lists(st.tuples(st.integers(0, 2500), st.integers(0, 9), st.binary(max_size=6)), max_size=5),
    st.booleans(),
)
def test_fuzzed_files_give_whole_packets_or_a_clear_error(edits, repair):
    """With `repair` the checksums are made right, so the damage reaches the fields' parsers."""
    parts, packets = five_packets(0 if repair else 4)
    packets += [chapter10.frames(2, rows(3), words=[16] * 32, checksum=0)] * repair
    data = bytearray(chapter10.setup(2, 512, 32, 16) + b"".join(packets))
    for place, removed, added in edits:
        place %= len(data)
        data[place : place + (len(added) if repair else removed)] = added
    place = -1
    while repair and (place := data.find(b"\x25\xeb", place + 1, len(data) - 24)) >= 0:
        struct.pack_into(
            "<H", data, place + 22, sum(struct.unpack_from("<11H", data, place)) % 65536
        )
    Path("a.c10").write_bytes(data)
    try:
        reader, out = PcmChannelReader(Input("a.c10"), 2), np.empty(200, np.uint8)
        got = [out[:count].tobytes() for count in iter(lambda: reader.read_into(out), 0)]
    except ValueError as error:
        got = [str(error)]
    assert got
    assert "a.c10" in got[0] if isinstance(got[0], str) else repair or set(got) <= set(parts)


def test_the_real_file_s_channels():
    path = shared_file("irig", "pcm-cut.c10")
    packed, reader = read(path, 55)
    assert (len(packed), reader.bit_rate, read(path, 56)[0]) == (884 * 64, 10e6, packed)
    pn15 = np.unpackbits(np.frombuffer(read(path, 51)[0], np.uint8))
    assert len(pn15) == 1_048_512
    assert not (pn15[15:] ^ pn15[1:-14] ^ pn15[:-15]).any()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["soqpsk-tg", "soqpsk-ldpc-4096-r23"])
def test_channel_55_crosses_the_link(name):
    path = shared_file("irig", "pcm-cut.c10")
    assert "55 (" in command("tx", path, "--pcm-channel", 5, "-o", "a.cs16", status=2).stderr
    assert (
        "10 Mbit/s"
        in command("tx", path, "--pcm-channel", 55, "-p", name, "-o", "a.sigmf-meta").stderr
    )
    command(
        "channel",
        "a.sigmf-meta",
        "-o",
        "b.sigmf-meta",
        "--model",
        "awgn",
        "--snr",
        12,
        "--cfo",
        "90k",
    )
    frames = ["--sync-word", "FE6B2840", "--frame-bits", 512]
    command("rx", "b.sigmf-meta", "-p", name, "--output-format", "ch10", *frames, "-o", "b.c10")
    assert swapped(frames_of(packets_of("b.c10"))) == read(path, 55)[0]


@pytest.mark.slow
def test_the_commands_report_damage_and_keep_the_recording_s_time():
    parts, packets = five_packets()
    Path("a.c10").write_bytes(b"".join(packets)[:-9])
    link = ["-p", "pcm-fm", "--bit-rate", "100k"]
    done = command("tx", "a.c10", "--pcm-channel", 2, *link, "-o", "a.sigmf-meta", status=3)
    assert "1 damaged" in done.stderr
    meta = json.loads(Path("a.sigmf-meta").read_text())
    meta["captures"][0]["core:datetime"] = "2028-02-29T13:14:15.25Z"
    Path("a.sigmf-meta").write_text(json.dumps(meta))
    command("rx", "a.sigmf-meta", *link, "--output-format", "ch10", "-o", "b.c10")
    _, time, data = read_chapter10("b.c10")
    assert (time.time, time.leap) == (datetime(2028, 2, 29, 13, 14, 15), 1)
    assert data.rtc - time.rtc == pytest.approx(2_500_000, abs=100)
    assert read("b.c10")[0] == b"".join(parts[:4])
    assert (
        "unframed"
        in command("rx", "a.sigmf-meta", "--output-format", "ch10", "-o", "x", status=2).stderr
    )
