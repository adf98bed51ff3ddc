# SPDX-License-Identifier: GPL-3.0-or-later
"""Packing, fill and flushing in a running flowgraph, where timers end the bursts."""

from contextlib import contextmanager

import pmt
import pytest
from gnuradio import aerocpm, blocks, gr
from gnuradio.aerocpm.io.blocks import packet_sink
from gnuradio.pdu import pdu_remove

from helpers import flow, payload, pdu, receive, tag, wait_for

PACKETS = [payload(64, seed) for seed in range(300)]
TAGS = [tag(64 * i, "packet_len", pmt.from_long(64)) for i in range(len(PACKETS))]
MODES = {
    "packed": (0, {"pack": True}),
    "continuous": (0, {"continuous": True}),
    "interleaved": (0.02, {}),
    "all": (0.02, {"pack": True, "continuous": True}),
}
every_mode = pytest.mark.parametrize(("span_s", "options"), MODES.values(), ids=MODES)


@contextmanager
def running_link(span_s, options):
    """Yields a function that sends a packet, the list of received packets, and the receiver."""
    link = aerocpm.profile(sample_rate=2.5e6, interleave_s=span_s)
    top, relay, came = gr.top_block(), pdu_remove(pmt.PMT_NIL), []
    sender, receiver = aerocpm.transmitter(link, **options), aerocpm.receiver(link)
    top.connect(sender, receiver)
    top.msg_connect(relay, "pdus", sender, "pdus")
    top.msg_connect(receiver, "pdus", packet_sink(came.append), "pdus")
    top.start()
    try:
        yield lambda data: relay.message_port_pub(pmt.intern("pdus"), pdu(data)), came, receiver
    finally:
        top.stop()
        top.wait()


@every_mode
def test_packets_come_out_when_the_input_pauses(span_s, options):
    with running_link(span_s, options) as (send, came, receiver):
        for stop in (1, 2, 200, 300):
            for packet in PACKETS[len(came) : stop]:
                send(packet)
            wait_for(lambda stop=stop: len(came) == stop, "the packets")
        assert came == PACKETS
        assert (receiver.stats()["frames_lost"], receiver.stats()["air_format"]) == (0, 2)


@pytest.mark.parametrize("span_s", [0, 0.02])
def test_a_continuous_carrier_is_on_before_the_first_packet_and_after_it(span_s):
    with running_link(span_s, {"continuous": True}) as (send, came, receiver):
        wait_for(lambda: receiver.stats()["locked"], "the lock")
        send(b"one")
        wait_for(lambda: came, "the packet")
        idle = receiver.stats()["idle_segments"]
        wait_for(lambda: receiver.stats()["idle_segments"] > idle + 5, "more fill")
        stats = receiver.stats()
        assert (came, stats["acquisitions"], stats["frames_lost"]) == ([b"one"], 1, 0)


@every_mode
@pytest.mark.parametrize("most", [None, 777])
def test_a_tagged_stream_is_flushed_when_it_ends(span_s, options, most):
    link, sink = aerocpm.profile(sample_rate=2.5e6, interleave_s=span_s), blocks.vector_sink_c()
    sender = aerocpm.transmitter(link, length_tag="packet_len", **options)
    sent = flow(b"".join(PACKETS), sender, tags=TAGS, most=most, sink=sink)
    assert receive(sent, profile=link, packets=True)[0] == PACKETS
    edges = [
        (each.offset, str(each.key)) for each in sink.tags() if str(each.key).startswith("tx_")
    ]
    assert (edges[0], edges[-1]) == ((0, "tx_sob"), (len(sent) - 1, "tx_eob"))
    assert len(edges) == 2 or not options.get("continuous")
