# SPDX-License-Identifier: GPL-3.0-or-later
"""Several links in one Chapter 10 recording, as two independent readers see it."""

import queue
import struct
import threading
from datetime import datetime, timezone
from pathlib import Path

import numpy as np
import pmt
import pytest
from AcraNetwork.IRIG106.Chapter11 import Chapter11
from AcraNetwork.IRIG106.Chapter11.PCM import PCMDataPacket
from gnuradio import aerocpm, blocks, gr
from gnuradio.aerocpm import aerocpm_python as native
from gnuradio.aerocpm.formats import setup_record
from gnuradio.aerocpm.formats.base import Settings
from gnuradio.aerocpm.formats.chapter10_channels import PayloadChannel
from gnuradio.aerocpm.formats.chapter10_recorder import Recorder
from gnuradio.aerocpm.formats.frame_format import PcmFrames
from gnuradio.aerocpm.io import chapter10_merger
from gnuradio.aerocpm.io.blocks import ChunkReader, stream_source
from gnuradio.aerocpm.io.chapter10_merger import Entry, Merger
from gnuradio.aerocpm.io.datagrams import DatagramOutput
from gnuradio.aerocpm.io.pcm_channel import PcmChannelReader
from gnuradio.aerocpm.io.streams import Input, Output
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import payload, read_chapter10, source, tag

pytestmark = pytest.mark.usefixtures("here")
NEW_YEAR, TICKS = 1_798_761_600, 10_000_000
FRAMES = PcmFrames("FE6B2840", 512)


def counted_frames(count, fill=0):
    """Constant words and a counter, as real frames have."""
    return b"".join(struct.pack(">IH", 0xFE6B2840, n) + bytes([fill]) * 58 for n in range(count))


def at(offset, seconds):
    stamp = pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(seconds % 1))
    return tag(offset, "rx_time", stamp)


def unpacked(data):
    return np.unpackbits(np.frombuffer(data, np.uint8))


def record(links, destination=None, most=10_000_000):
    """Each link is its settings, its bytes and its tags."""
    Path("a.ch10").unlink(missing_ok=True)
    recorder = Recorder(destination or Output("a.ch10"), [link for link, _, _ in links])
    top = gr.top_block()
    for writer, (_, data, tags) in zip(recorder.writers, links, strict=True):
        writer.connect(top, source(unpacked(data), tags=tags), None)
    top.run(most)
    recorder.finish()
    return recorder


def read_back(channel):
    reader, out = PcmChannelReader(Input("a.ch10"), channel), np.empty(1 << 16, np.uint8)
    data = b"".join(out[:count].tobytes() for count in iter(lambda: reader.read_into(out), 0))
    assert (reader.damaged, reader.missing) == (0, 0)
    return data


def dated_packets(channel):
    """AcraNetwork's packets, each with what pychapter10's time packets make of a counter."""
    data, place = Path("a.ch10").read_bytes(), 0
    for seen in read_chapter10("a.ch10"):
        whole, place = data[place : place + seen.packet_length], place + seen.packet_length
        if seen.data_type == 0x11:
            moment = seen.time.replace(tzinfo=timezone.utc)
            if not seen.date_format:
                moment = moment.replace(year=1970)
            origin = round(moment.timestamp()) * TICKS - seen.rtc
        if seen.channel_id == channel:
            packet = Chapter11()
            packet.unpack(whole)
            yield origin, packet.relativetimecounter, whole[24 : 24 + packet.datalen]
    assert place == len(data)


def frame_times(channel):
    times = []
    for origin, counter, body in dated_packets(channel):
        pcm = PCMDataPacket(minor_frame_size_bytes=64)
        pcm.unpack(body)
        assert pcm.minor_frames[0].ipts.count == counter
        times += [origin + frame.ipts.count for frame in pcm.minor_frames]
    return times


THREE = [
    (Settings("late", 1e5, FRAMES), counted_frames(300), [at(0, NEW_YEAR + 4.25)]),
    (Settings("silent", 1e6, FRAMES), b"", []),
    (Settings("raw", 2e5), payload(60_000), [at(0, NEW_YEAR - 1.5)]),
    (Settings("early", 5e4, FRAMES), counted_frames(250, 0x55), [at(0, NEW_YEAR - 0.75)]),
]


def test_links_share_one_setup_record_and_one_time_base():
    recorder = record(THREE)
    assert recorder.channel_ids == [2, 3, 4, 5]
    assert [each.counters().get("frames_ok") for each in recorder.writers] == [300, 0, None, 250]
    setup, *others = read_chapter10("a.ch10")
    items = {key.decode(): value.decode() for key, value in setup[""].items()}
    assert items["R-1\\N"] == "5"
    for index, (link, data, _) in enumerate(THREE):
        assert items[f"R-1\\TK1-{index + 2}"] == str(index + 2)
        assert items[f"R-1\\CDLN-{index + 2}"] == items[f"P-{index + 1}\\DLN"] == link.name
        assert not data or read_back(index + 2) == data
    assert others[0].data_type == 0x11
    assert (np.diff([each.rtc for each in others]) >= 0).all()
    for channel in 1, 2, 4, 5:
        numbers = [each.sequence_number for each in others if each.channel_id == channel]
        assert numbers == list(range(len(numbers)))
    times = [each for each in others if each.data_type == 0x11]
    assert times[0].time == datetime(2026, 12, 31, 23, 59, 58)
    assert np.diff([each.rtc for each in times]).tolist() == [TICKS] * 7
    start = NEW_YEAR * TICKS
    assert frame_times(2) == [start + 42_500_000 + 51_200 * n for n in range(300)]
    assert frame_times(5) == [start - 7_500_000 + 102_400 * n for n in range(250)]
    raw = [origin + counter for origin, counter, _ in dated_packets(4)]
    assert raw == [start - 15_000_000 + 1_000_000 * n for n in range(24)]


def test_the_file_does_not_depend_on_the_scheduler():
    files = set()
    for most in 10_000_000, 4096, 777:
        record(THREE, most=most)
        files.add(Path("a.ch10").read_bytes())
    assert len(files) == 1


def test_a_clock_that_is_set_back_keeps_one_counter_for_all():
    def link(name, before):
        tags = [at(0, NEW_YEAR), at(512 * before, NEW_YEAR - 99.5)]
        return Settings(name, 1e4, FRAMES), counted_frames(before + 30), tags

    record([link("a", 20), link("b", 50)])
    assert (np.diff([each.rtc for each in read_chapter10("a.ch10")]) >= 0).all()
    for channel, before in (2, 20), (3, 50):
        times = np.array(frame_times(channel)) - NEW_YEAR * TICKS
        wanted = [*(512_000 * np.arange(before)), *(512_000 * np.arange(30) - 995_000_000)]
        assert times.tolist() == wanted


@settings(max_examples=25)
@given(
    st.booleans(),
    st.sampled_from([0, 70_000_000, NEW_YEAR]),
    st.lists(st.sampled_from([-200.25, -0.5, 0.125, 3.5, 9000]), max_size=3),
)
def test_one_link_s_recording_is_the_packer_s_own(has_frames, start_s, jumps_s):
    link = Settings("one", 1e4, FRAMES if has_frames else None)
    data, starts = counted_frames(100), start_s + 1000 + np.cumsum([0, *jumps_s])
    tags = [at(12_800 * n, seconds + 1.28 * n) for n, seconds in enumerate(starts)]
    record([(link, data, tags)])
    search = ("FE6B2840", 512, 0, 0) if has_frames else ("", 0, 0, 0)
    text = setup_record.describe([link], [2]).decode()
    packer = native.chapter10_packer(text, 1e4, *search, 1 << 16, 0, False)
    top, sink = gr.top_block(), blocks.vector_sink_b()
    top.connect(source(unpacked(data), tags=tags), packer, sink)
    top.run()
    assert Path("a.ch10").read_bytes() == bytes(sink.data())


@pytest.mark.parametrize("start_s", [None, NEW_YEAR + 0.5])
def test_a_framed_link_is_a_throughput_channel_with_its_times(start_s):
    profile = aerocpm.profile("cpm-ofdm-r12")
    parts, pause = [payload(20_001, 1), payload(7_001, 2)], int(0.02 * profile.sample_rate)
    first, second = (aerocpm.modulate(part, profile) for part in parts)
    silence = np.zeros(pause, np.complex64)
    samples = np.concatenate([silence, first, silence, second])
    links = [Settings.of_link(profile, None, False, 0), Settings("pcm", 1e6, FRAMES)]
    recorder, top = Recorder(Output("a.ch10"), links), gr.top_block()
    tags = [at(0, start_s)] if start_s else []
    listener = aerocpm.receiver(profile, output=recorder.writers[0].takes)
    top.connect(blocks.vector_source_c(samples, tags=tags), listener)
    recorder.writers[0].connect(top, listener, None)
    recorder.writers[1].connect(top, source(unpacked(counted_frames(9)), tags=tags), None)
    top.run()
    recorder.finish()
    assert (read_back(2), read_back(3)) == (b"".join(parts), counted_frames(9))
    times_s = [(o + counter - frame_times(3)[0]) / TICKS for o, counter, _ in dated_packets(2)]
    wanted = np.array([pause, 2 * pause + len(first)]) / profile.sample_rate
    assert times_s == pytest.approx(wanted, abs=5e-4)


def test_a_framed_link_s_odd_last_byte_keeps_its_place_in_time():
    profile = aerocpm.profile("cpm-ofdm-r12")
    links = [Settings.of_link(profile, None, False, 0), Settings("pcm", 1e5, FRAMES)]
    recorder, top = Recorder(Output("a.ch10"), links), gr.top_block()
    listener = aerocpm.receiver(profile)
    top.connect(blocks.vector_source_c(aerocpm.modulate(b"odd", profile)), listener)
    recorder.writers[0].connect(top, listener, None)
    recorder.writers[1].connect(top, source(unpacked(counted_frames(90))), None)
    top.run()
    recorder.finish()
    assert read_back(2) == b"odd\0"
    assert (np.diff([each.rtc for each in read_chapter10("a.ch10")]) >= 0).all()


def test_a_second_run_begins_a_new_recording():
    top, bits = gr.top_block(), source(unpacked(counted_frames(50)))
    top.connect(bits, aerocpm.chapter10_sink("a.ch10", 1e4, "FE6B2840", 512))
    top.run()
    once = Path("a.ch10").read_bytes()
    bits.rewind()
    top.run()
    assert Path("a.ch10").read_bytes() == 2 * once


@settings(max_examples=60)
@given(st.lists(st.tuples(st.integers(1, 3000), st.integers(0, 3_000_000)), min_size=1, max_size=9))
def test_a_framed_link_s_bytes_come_back_however_they_are_cut(arrivals):
    merger = Merger(Output("b.ch10").send, b"", [2], live=False)
    channel = PayloadChannel(merger, 2, Settings(bit_rate=1e5), 1400)
    ticks, sent = 0, b""
    for size, pause in arrivals:
        channel.add(part := payload(size, size), ticks := ticks + pause)
        sent += part
    channel.end()
    Path("b.ch10").replace("a.ch10")
    assert read_back(2) == sent + bytes(len(sent) % 2)
    packets = read_chapter10("a.ch10")
    assert (np.diff([each.rtc for each in packets]) >= 0).all()
    assert max(each.packet_length for each in packets) <= 1400


def test_a_silent_link_holds_back_a_bounded_amount_and_may_come_late(monkeypatch):
    monkeypatch.setattr(chapter10_merger, "MOST_HELD_BYTES", 20_000)
    sent, body = [], struct.pack("<I", 1 << 20) + bytes(996)
    merger = Merger(sent.append, b"", [2, 3], live=False)
    for count in range(200):
        merger.put(2, Entry(0, 50 * TICKS + 1000 * count, body))
        assert len(sent) > count - 20
    merger.put(3, Entry(0, 47 * TICKS, body))
    merger.finish()
    Path("a.ch10").write_bytes(b"".join(sent))
    assert [origin + counter for origin, counter, _ in dated_packets(3)] == [47 * TICKS]
    assert len(read_back(2)) == 200 * 996


def test_a_live_link_s_last_bytes_come_out_beside_a_silent_link(monkeypatch):
    monkeypatch.setattr(chapter10_merger, "LIVE_PATIENCE_S", 0.05)
    packets = queue.Queue()

    class Listener:
        send = staticmethod(packets.put)

    def then_a_pause(samples):
        yield samples
        while not done.wait(0.05):
            yield None

    profile, done = aerocpm.profile("cpm-ofdm-r12"), threading.Event()
    link = Settings.of_link(profile, None, True, NEW_YEAR)
    recorder, top = Recorder(Listener(), [link, link]), gr.top_block()
    silence = np.zeros(200_000, np.complex64)
    signals = silence, np.concatenate([aerocpm.modulate(b"\1\2\3\4", profile), silence])
    for writer, samples in zip(recorder.writers, signals, strict=True):
        listener = aerocpm.receiver(profile)
        top.connect(stream_source(ChunkReader(then_a_pause(samples)), np.complex64), listener)
        writer.connect(top, listener, None)
    top.start()
    try:
        heard = [packets.get(timeout=60) for _ in range(3)]
    finally:
        done.set()
        top.wait()
    assert [each[2] for each in heard] == [0, 1, 3]
    assert heard[2][28:32] == b"\2\1\4\3"


def test_udp_has_every_link(udp_socket):
    address = udp_socket.getsockname()
    links = [(Settings(name, 1e6, FRAMES), counted_frames(60, ord(name)), []) for name in "ab"]
    record(links, DatagramOutput(f"udp://:{address[1]}"))
    udp_socket.sendto(b"end", address)
    datagrams = list(iter(lambda: udp_socket.recv(9000), b"end"))
    assert max(map(len, datagrams)) <= 1472
    Path("a.ch10").write_bytes(b"".join(d[12 if d[0] & 0xF0 else 4 :] for d in datagrams))
    assert [read_back(2), read_back(3)] == [data for _, data, _ in links]


def test_a_destination_s_failure_reaches_the_caller():
    with pytest.raises(OSError, match="cannot write /dev/full"):
        record(THREE, Output("/dev/full"))


def test_64_links_are_the_most_and_silent_ones_are_named():
    links = [Settings(f"link {n}", 1e6) for n in range(65)]
    with pytest.raises(ValueError, match="1 to 64"):
        Recorder(Output("a.ch10"), links)
    Recorder(Output("b.ch10"), links[:64]).finish()
    (setup,) = read_chapter10("b.ch10")
    assert setup["R-1\\DSI-65"] == {b"R-1\\DSI-65": b"link 63"}


NAMES = st.sampled_from(["a", "A", "a_2", "a;", "a:", "é", "TIME", "", "x" * 64, "x" * 63 + "é"])


@given(st.lists(NAMES | st.text(max_size=64), min_size=1, max_size=8))
def test_names_add_no_item_and_stay_distinct(names):
    def items(names):
        text = setup_record.describe([Settings(n, 1e6) for n in names], range(2, 2 + len(names)))
        return [line.removesuffix(";").split(":") for line in text.decode("ascii").splitlines()]

    found = items(names)
    assert [key for key, _ in found] == [key for key, _ in items(["plain"] * len(names))]
    assert not any(";" in value or not 0 < len(value) <= 64 for _, value in found)
    for mark, count in ("R-1\\DSI-", len(names) + 1), ("\\DLN", len(names)):
        assert len({value.strip().lower() for key, value in found if mark in key}) == count
