# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks of an adaptive link."""

import json

import pmt
import pytest
from gnuradio import aerocpm, blocks, gr

from helpers import channel, flow, payload, pdu, source, transmit, wait_for

DATA = payload(30_000)


def report(name, **fields):
    return json.dumps({"format": 1, "profile": name} | fields).encode()


def profile_heard(sender):
    receiver = aerocpm.receiver()
    assert flow(DATA, sender, receiver, out="b").tobytes() == DATA
    return receiver.stats()["profile"]


def test_the_setter():
    sender = aerocpm.transmitter()
    sender.set_profile("cpm-ofdm-1.5")
    assert profile_heard(sender) == "cpm-ofdm-1.5"


@pytest.mark.parametrize(
    ("message", "heard"),
    [
        (pmt.intern("cpm-ofdm-1.1"), "cpm-ofdm-1.1"),
        (pmt.cons(pmt.intern("pressed"), pmt.intern("cpm-ofdm-deep")), "cpm-ofdm-deep"),
        (pmt.intern("soqpsk-tg"), "cpm-ofdm-r23"),
        (pmt.from_long(3), "cpm-ofdm-r23"),
    ],
)
def test_the_port(message, heard):
    sender = aerocpm.transmitter()
    sender._block._post(pmt.intern("profile"), message)
    assert profile_heard(sender) == heard


@pytest.mark.parametrize(
    ("own", "other", "cause"),
    [
        ("cpm-ofdm-r23", "sc-cpm-rc-1.0", "share their pilots"),
        ("soqpsk-tg", "cpm-ofdm-r23", "must have frames"),
        (aerocpm.profile(interleave_s=0.1), "cpm-ofdm-uncoded", "needs a profile with a code"),
    ],
)
def test_a_change_that_the_link_cannot_carry_is_refused(own, other, cause):
    with pytest.raises(ValueError, match=cause):
        aerocpm.transmitter(own).set_profile(other)


def test_the_receiver_reports_ten_times_a_second():
    top, store = gr.top_block(), blocks.message_debug()
    receiver = aerocpm.receiver(aerocpm.profile(sample_rate=1e6))
    heard = channel(transmit(DATA, sample_rate=1e6), snr_db=6, sample_rate=1e6)
    top.connect(source(heard), receiver)
    top.msg_connect(receiver, "reports", store, "store")
    top.run(2000)
    assert 1 <= store.num_messages() <= 2 + 12 * len(heard) / 1e6
    last = pmt.cdr(store.get_message(store.num_messages() - 1))
    fields = json.loads(bytes(pmt.u8vector_elements(last)))
    assert fields == {"format": 1, "profile": "cpm-ofdm-1.1", "snr_db": pytest.approx(6.4, abs=0.8)}
    assert receiver.stats()["recommended_profile"] == "cpm-ofdm-1.1"


@pytest.fixture
def steered():
    """Posts messages to a running rate_control, and returns a getter of the names it has sent."""
    top, store = gr.top_block(), blocks.message_debug()

    def run(control, messages):
        top.msg_connect(control, "profile", store, "store")
        top.start()
        for message in messages:
            control._post(pmt.intern("reports"), message)
        return lambda: [str(store.get_message(i)) for i in range(store.num_messages())]

    yield run
    top.stop()
    top.wait()


def test_a_report_chooses_only_a_rung_of_the_ladder(steered):
    control = aerocpm.rate_control("cpm-ofdm-1.1, CPM_OFDM_r23", silence_s=3600)
    asked = ["cpm-ofdm-1.5", "cpm-ofdm-r89", "cpm-ofdm-1.1", "cpm-ofdm-deep"]
    names = steered(control, [pdu(report(name, later="field")) for name in asked])
    wait_for(lambda: len(names()) == 5, "the changes")
    assert names() == ["cpm-ofdm-r23", "cpm-ofdm-1.1"] * 2 + ["cpm-ofdm-r23"]


def test_malformed_reports_are_counted_and_ignored(steered):
    bad = [
        *(b"", b"\xff\xfe", b"[]", b"3", b'"cpm-ofdm-1.5"', b"[" * 500, b'{"format":1}'),
        *(report("cpm-ofdm-uncoded"), report("own.yaml"), report(["cpm-ofdm-1.5"]), report(None)),
        *(report("cpm-ofdm-1.5", format=2), report("cpm-ofdm-1.5", pad=" " * 600)),
    ]
    control = aerocpm.rate_control(silence_s=3600)
    names = steered(control, [*map(pdu, bad), pmt.PMT_T])
    wait_for(lambda: control.stats()["malformed_reports"] == len(bad) + 1 and names(), "them all")
    assert names() == ["cpm-ofdm-deep"]


def test_silence_steps_down_to_the_safest(steered):
    control = aerocpm.rate_control(silence_s=0.05)
    names = steered(control, [pdu(report("cpm-ofdm-1.5"))])
    wait_for(lambda: len(names()) == 3, "the step")
    assert names() == ["cpm-ofdm-deep", "cpm-ofdm-1.5", "cpm-ofdm-deep"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"ladder": []}, "empty"),
        ({"ladder": "pcm-fm"}, "not a rung"),
        ({"silence_s": 0}, "above 0"),
    ],
)
def test_bad_parameters(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        aerocpm.rate_control(**arguments)
