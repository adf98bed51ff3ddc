# SPDX-License-Identifier: GPL-3.0-or-later
"""Bursts, tags and PDUs through the transmitter and receiver hier-blocks."""

import threading

import numpy as np
import pmt
import pytest
from gnuradio import aerocpm, blocks, gr
from gnuradio.aerocpm.io.blocks import packet_sink
from gnuradio.pdu import pdu_remove

from helpers import CPM_OFDM, channel, flow, payload, pdu, source, tag, transmit, wait_for

PACKETS = [payload(size, size) for size in (1, 123, 124, 30_000)]
TAGS = [
    tag(sum(map(len, PACKETS[:i])), "packet_len", pmt.from_long(len(packet)))
    for i, packet in enumerate(PACKETS)
]


def messages(store):
    pairs = (store.get_message(i) for i in range(store.num_messages()))
    return [(pmt.to_python(pmt.car(m)), bytes(pmt.u8vector_elements(pmt.cdr(m)))) for m in pairs]


def received_pdus(samples, tags=()):
    top, receiver, store = gr.top_block(), aerocpm.receiver(), blocks.message_debug()
    top.connect(source(samples, tags=tags), receiver)
    top.msg_connect(receiver, "pdus", store, "store")
    top.run()
    return messages(store), receiver.stats()


def test_each_pdu_comes_out_before_the_next_goes_in():
    top, store = gr.top_block(), blocks.message_debug()
    sender, receiver = aerocpm.transmitter(amplitude=1), aerocpm.receiver()
    relay = pdu_remove(pmt.PMT_NIL)  # Any block with a message output will do.
    air = aerocpm.haas_channel(aerocpm.channel_spec(snr_db=10, cfo_hz=-20e3))
    top.connect(sender, air, receiver)
    top.msg_connect(relay, "pdus", sender, "pdus")
    top.msg_connect(receiver, "pdus", store, "store")
    top.start()
    try:
        for bad in (pmt.intern("text"), pdu(b""), pdu(bytes(2**20 + 1))):
            relay.message_port_pub(pmt.intern("pdus"), bad)
        for count, packet in enumerate(PACKETS, 1):
            relay.message_port_pub(pmt.intern("pdus"), pdu(packet))
            wait_for(lambda count=count: store.num_messages() == count, "the packet")
    finally:
        top.stop()
        top.wait()
    assert sender.packets_refused() == 3
    assert [data for _, data in messages(store)] == PACKETS
    assert [meta["sequence"] for meta, _ in messages(store)] == [0, 1, 2, 4]
    for meta, _ in messages(store):
        assert (meta["locked"], meta["frames_lost"], meta["iterations"]) == (True, 0, 1)
        assert meta["snr_db"] == pytest.approx(10, abs=1)
        assert meta["cfo_hz"] == pytest.approx(-20e3, abs=100)


def test_bursts_are_tagged_for_a_radio():
    sink = blocks.vector_sink_c()
    samples = flow(
        b"".join(PACKETS), aerocpm.transmitter(length_tag="packet_len"), tags=TAGS, sink=sink
    )
    found = {
        key: [(t.offset, pmt.to_python(t.value)) for t in sink.tags() if str(t.key) == key]
        for key in ("tx_sob", "tx_eob", "packet_len")
    }
    lengths = [len(transmit(packet)) for packet in PACKETS]
    ends = np.cumsum(lengths)
    assert found["tx_sob"] == [(start, True) for start in ends - lengths]
    assert found["tx_eob"] == [(end - 1, True) for end in ends]
    assert found["packet_len"] == list(zip(ends - lengths, lengths, strict=True))
    assert np.abs(samples).max() < 1


def test_a_tagged_stream_keeps_its_packets():
    sink = blocks.vector_sink_b()
    chain = aerocpm.transmitter(length_tag="packet_len"), aerocpm.receiver(length_tag="packet_len")
    assert flow(b"".join(PACKETS), *chain, out="b", tags=TAGS, sink=sink).tobytes() == b"".join(
        PACKETS
    )
    assert [(t.offset, str(t.value)) for t in sink.tags()] == [
        (t.offset, str(t.value)) for t in TAGS
    ]


def test_a_packet_with_a_lost_frame_is_no_pdu():
    samples = flow(b"".join(PACKETS), aerocpm.transmitter(length_tag="packet_len"), tags=TAGS)
    samples[-40_000:-36_000] = 0
    pdus, stats = received_pdus(samples)
    assert [data for _, data in pdus] == PACKETS[:3]
    assert stats["frames_lost"] > 0
    assert stats["bytes"] > 28_000


def test_rx_time_reaches_the_metadata():
    start = pmt.make_tuple(pmt.from_uint64(1_700_000_000), pmt.from_double(0.9999))
    samples = np.concatenate([np.zeros(5000, np.complex64), transmit(b"when")])
    ((meta, _),), _ = received_pdus(samples, [tag(100, "rx_time", start)])
    first_block = 5000 + 3 * 752 + 1392 + 112
    assert meta["sample"] == first_block
    assert meta["rx_time"] == (1_700_000_001, pytest.approx((first_block - 100) / 12.5e6 - 1e-4))


def at(sample, seconds):
    return tag(sample, "rx_time", pmt.make_tuple(pmt.from_uint64(9), pmt.from_double(seconds)))


def test_only_a_jump_in_time_is_an_overflow():
    retune, overflow = at(12_500, 1e-3), at(25_000, 5e-3)
    for tags, count in (([retune], 0), ([retune, overflow], 1)):
        assert (
            received_pdus(np.zeros(30_000, np.complex64), [at(0, 0), *tags])[1]["overflows"]
            == count
        )


def test_rx_time_is_right_in_a_second_run():
    top, receiver, store = gr.top_block(), aerocpm.receiver(), blocks.message_debug()
    first = source(np.pad(transmit(b"when"), 5000), tags=[at(0, 0.5)])
    top.connect(first, receiver)
    top.msg_connect(receiver, "pdus", store, "store")
    for _ in range(2):
        top.run()
        first.rewind()
    (once, _), (again, _) = messages(store)
    assert (again["sample"], again["rx_time"]) == (once["sample"], once["rx_time"])


def test_frames_before_the_lock_are_lost_unless_the_stream_is_live():
    samples = transmit(payload(40_000))
    receivers = aerocpm.receiver(), aerocpm.receiver(live=True)
    for receiver in receivers:
        flow(samples[len(samples) // 2 :], receiver, out="b")
    stored, live = (receiver.stats() for receiver in receivers)
    assert stored["frames_lost"] == stored["frames_before_lock"] == live["frames_before_lock"] > 100
    # On a busy machine the live receiver sheds frames, and only those count as lost.
    assert live["frames_lost"] == live["frames_shed"]
    assert live["frames_ok"] + live["frames_shed"] == stored["frames_ok"] > 50


def test_a_stalled_reader_of_pdus_holds_the_input_back():
    """A second synchroniser, which has no reader, shows how far the first could have run."""
    release, top = threading.Event(), gr.top_block()
    frame = np.unpackbits(np.frombuffer(bytes.fromhex("FE6B2840") + bytes(4092), np.uint8))
    held, free = (aerocpm.frame_synchronizer("FE6B2840", len(frame), 1e6) for _ in range(2))
    for each in (held, free):
        top.connect(blocks.vector_source_b(frame.tolist(), True), each)
    top.msg_connect(held, "pdus", packet_sink(lambda _: release.wait()), "pdus")
    top.start()
    try:
        wait_for(lambda: held.frames_found() > 800, "4 MiB of frames")
        goal = free.frames_found() + 2400
        wait_for(lambda: free.frames_found() > goal, "another 12 MiB in the second synchroniser")
        assert held.frames_found() < 2 * 850  # The queue, and one batch in the sink's hands.
    finally:
        release.set()
        top.stop()
        top.wait()


def test_the_receiver_finds_each_code_rate_itself():
    samples = np.concatenate([transmit(payload(3000, i), name) for i, name in enumerate(CPM_OFDM)])
    receiver = aerocpm.receiver()
    got = flow(channel(samples, snr_db=12), receiver, out="b").tobytes()
    assert got == b"".join(payload(3000, i) for i in range(len(CPM_OFDM)))
    assert receiver.stats()["profile"] == CPM_OFDM[-1]


@pytest.mark.parametrize(("amplitude", "sample_rate"), [(0.4, 12.5e6), (0.02, 2.5e6)])
def test_the_channel_takes_its_power_and_its_rate_from_its_input(amplitude, sample_rate):
    profile = aerocpm.profile(sample_rate=sample_rate)
    air, receiver = (
        aerocpm.haas_channel(aerocpm.channel_spec(snr_db=12, cfo_hz=9e3)),
        aerocpm.receiver(profile),
    )
    flow(payload(20_000), aerocpm.transmitter(profile, amplitude=amplitude), air, receiver, out="b")
    assert receiver.stats()["snr_db"] == pytest.approx(12, abs=0.7)
    assert receiver.stats()["cfo_hz"] == pytest.approx(9e3, abs=50)
