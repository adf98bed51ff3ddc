# SPDX-License-Identifier: GPL-3.0-or-later
"""The user's TMATS: what it says of a link, and what a recording carries of it."""

import re
import struct
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from gnuradio import aerocpm, gr
from gnuradio.aerocpm.formats import user_tmats
from gnuradio.aerocpm.formats.base import Settings
from gnuradio.aerocpm.formats.chapter10_recorder import Recorder
from gnuradio.aerocpm.formats.frame_format import PcmFrames
from gnuradio.aerocpm.io.streams import Output
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import read_chapter10, shared_file, source

pytestmark = pytest.mark.usefixtures("here")
CHASE = r"""G\106:17;
G\SC:U;
COMMENT: left open
P-3\DLN:Chase PCM;
P-3\D1:NRZ-M;
P-3\D2:2.5E5;
P-3\D4:I;
P-3\D7:Y;
P-3\D8:STD;
P-3\F1:12;
P-3\MF\N:4;
P-3\MF1:21;
P-3\MF2:264;
P-3\MF4:24;
P-3\MF5:111110101111001100100000;
P-3\SYNC2:1;
P-3\AEF\N:1;
P-3\AEF\DLN-1:Inner;
P-5\DLN:Inner;
D-2\DLN:CHASE PCM;
D-2\MN-1-1:Alt;
D-2\WP-1-1-1-1:2;
D-2\MN-1-2:Oil temp;
D-7\DLN:Inner;
D-7\MN-1-1:Volts;
B-4\DLN:Inner;
B-4\MN-1-1-1:Heading;
C-9\DCN:Alt;
C-9\CO-1:0.5;
C-8\DCN:Oil temp;
C-8\MN3:°C;
C-7\DCN:Volts;
C-6\DCN:Heading;
C-5\DCN:Climb;
C-5\DPAT:A;
C-5\DPA:Alt > 0 ? 'Oil temp' : Altitude;
C-4\DCN:Twice;
C-4\DPAT:N;
C-4\DPA:*;
C-4\DP-1:Climb;
C-3\DCN:Elsewhere;
D-1\DLN:Another link;
D-1\MN-1-1:Elsewhere;
"""
OTHER = "P-1\\DLN:Another link;P-1\\D2:1000;"
LOCATED = {"Alt", "Oil temp", "Volts", "Heading"}


def read(text=CHASE, *name, **changes):
    for key, value in changes.items():
        text = re.sub(rf"P-3\\{key}:.*\n", "", text) + (f"P-3\\{key}:{value};\n" if value else "")
    Path("a.tmt").write_bytes(text if isinstance(text, bytes) else text.encode())
    return user_tmats.read("a.tmt", *name)


def link_of(tmats, name="chase"):
    return Settings(name, float(tmats.settings["bit_rate"]), tmats.frames, tmats=tmats)


def setup_of(path):
    """The groups of the setup record as pychapter10 reads it, by their letter and number."""
    groups = {}
    for key, value in read_chapter10(path)[0][""].items():
        label, _, rest = key.decode().partition("\\")
        groups.setdefault(label, {})[rest] = value.decode()
    return groups


def carried(*links):
    Path("a.ch10").unlink(missing_ok=True)
    Recorder(Output("a.ch10"), links).finish()
    return setup_of("a.ch10")


def named(groups, kinds, key, name):
    return [
        g for label, g in groups.items() if label[0] in kinds and g[key].lower() == name.lower()
    ]


def decommutate(groups, channel):
    """Follows the names from a channel to its P group, and to each measurement's C group."""
    (entry,) = (k[3:] for k, v in groups["R-1"].items() if k[:3] == "TK1" and v == str(channel))
    (pcm,) = named(groups, "P", "DLN", groups["R-1"]["CDLN" + entry])
    links = [pcm["DLN"], *(value for key, value in pcm.items() if key.startswith("AEF\\DLN"))]
    conversions = {}
    for link in links:
        assert len(named(groups, "P", "DLN", link)) == 1
        for group in named(groups, "DB", "DLN", link):
            for name in (value for key, value in group.items() if key.startswith("MN-")):
                (conversions[name],) = named(groups, "C", "DCN", name)
    return pcm, conversions


def test_it_gives_the_profile_s_keys_and_the_frames():
    link = read()
    assert (link.name, link.frames) == ("Chase PCM", PcmFrames("FAF320", 264, 1, 12))
    stated = {"line_code": "nrz-m", "randomiser": "rnrz-l", "polarity": "inverted"}
    assert link.settings == {"bit_rate": "250000", **stated}
    assert aerocpm.profile("pcm-fm", **link.settings).bit_rate == 250e3


@pytest.mark.parametrize(
    ("code", "randomised", "wanted"),
    [
        ("RNRZ-L", "", {"line_code": "nrz-l", "randomiser": "rnrz-l"}),
        ("rnrz-l", "N", {"line_code": "nrz-l", "randomiser": "rnrz-l"}),
        ("NRZ-L", "Y", {"line_code": "nrz-l", "randomiser": "rnrz-l"}),
        ("BIO-S", "No", {"line_code": "biphase-s", "randomiser": "none"}),
        ("Bi-phase-L", "", {"line_code": "biphase-l"}),
        ("", "", {}),
    ],
)
def test_only_what_is_stated_is_set(code, randomised, wanted):
    assert read(D1=code, D7=randomised, D2="", D4="").settings == wanted


def test_frames_may_be_counted_uneven_encrypted_or_absent():
    assert read(MF2="").frames.frame_bits == 264
    uneven = read(CHASE + "P-3\\MFW1-1:3;P-3\\MFW2-1:7;\n", MF2="", SYNC2="NS")
    assert uneven.frames == PcmFrames("FAF320", 259)
    pcm, _ = decommutate(carried(link_of(uneven)), 2)
    assert (pcm["F1"], pcm["MF1"], pcm["MF2"]) == ("12", "21", "259")
    assert read(D3="E").frames is read(MF1="", MF2="", MF4="", MF5="").frames is None


@pytest.mark.parametrize("sync", ["10110111000", "0000101100000001000000010000000100000001"])
def test_a_sync_pattern_is_kept_bit_for_bit(sync):
    assert read(MF5=sync, MF4=len(sync), MF2="").frames.sync == sync


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r").encode("utf-16"),
        lambda text: text.replace("open\n", "open;").replace("\n", "").encode(),
        lambda text: re.sub(
            r"(?m)^[^:]*:", lambda key: f" {key[0].lower()[:-1]} : ", text
        ).encode(),
        lambda text: f"Flight 12\n\n{text[:-2]}\x1a\0".encode(),
        lambda text: text.replace("MF5:1111", "MF5:1111\r\n").encode(),
    ],
)
def test_a_file_as_users_save_it_gives_the_same(saved):
    assert read(saved(CHASE)) == read()


def test_latin_1_text_is_carried_byte_for_byte():
    Recorder(Output("a.ch10"), [link_of(read(CHASE.encode("latin-1")))]).finish()
    assert b"\\MN3:\xb0C;" in Path("a.ch10").read_bytes()


@pytest.mark.parametrize(
    "changes",
    [
        {"D1": "DM-M"},
        {"D2": "1,000"},
        {"D2": "0"},
        {"D4": "X"},
        {"D6": "R"},
        {"D7": "maybe"},
        {"D8": "OTH"},
        {"MF2": "512"},
        {"MF2": "", "MF1": ""},
        {"MF2": "2000000", "MF1": ""},
        {"MF3": "ACC"},
        {"MF4": "32"},
        {"MF5": ""},
        {"MF5": "FAF320"},
        {"F1": "twelve"},
        {"DLN": ""},
    ],
)
def test_a_bad_item_is_named(changes):
    with pytest.raises(ValueError, match=rf"^in a.tmt, P-3\\{next(iter(changes))} is .*; "):
        read(**changes)


@pytest.mark.parametrize(
    ("text", "name", "cause"),
    [
        (CHASE + OTHER, None, "--tmats-link.*: 'Chase PCM', 'Another link'$"),
        (CHASE + OTHER, "lead", "no PCM format named 'lead'; its links are 'Chase PCM', 'Another"),
        (CHASE, "inner", "embedded in 'Chase PCM'"),
        (CHASE + "P-3\\D2:1000;", None, "D2 .* stated again"),
        (CHASE + "P-4\\DLN:chase pcm;", None, "P-3 and P-4 have one name"),
        ("G\\106:07;", None, "no P group"),
        ("<?xml version='1.0'?><Tmats></Tmats>", None, "XML"),
        ("format: 1\nlinks: []", None, "not TMATS"),
        (bytes(range(256)), None, "not TMATS"),
    ],
)
def test_a_file_that_does_not_give_one_link_is_refused(text, name, cause):
    with pytest.raises(ValueError, match=cause):
        read(text, name)


def test_a_file_past_the_limit_is_refused():
    with Path("big.tmt").open("wb") as file:
        file.truncate(1 << 36)
    with pytest.raises(ValueError, match="32 MiB"):
        user_tmats.read("big.tmt")


@settings(max_examples=150)
@given(
    st.lists(st.tuples(st.integers(0, 400), st.integers(0, 9), st.binary(max_size=4)), max_size=4)
)
def test_a_damaged_file_gives_a_link_or_a_clear_error(edits):
    data = bytearray(CHASE.encode())
    for place, removed, added in edits:
        data[place : place + removed] = added
    try:
        tmats = read(bytes(data))
    except ValueError as error:
        outcome = str(error)
    else:
        Path("a.ch10").unlink(missing_ok=True)
        Recorder(Output("a.ch10"), [Settings("x", 1e6, tmats.frames, tmats=tmats)]).finish()
        again = user_tmats.read("a.ch10", tmats.name)
        assert (again.frames, len(again.groups)) == (tmats.frames, len(tmats.groups))
        outcome = "a.tmt was read"
    assert "a.tmt" in outcome


def test_the_recording_has_the_link_s_groups_and_describes_its_own_bits():
    groups = carried(link_of(read(CHASE + OTHER, "chase pcm")))
    pcm, conversions = decommutate(groups, 2)
    recorded = {"D1": "NRZ-L", "D2": "250000", "D4": "N", "D7": "N", "D8": "N/A", "MF\\N": "4"}
    assert recorded.items() <= pcm.items()
    assert (set(conversions), conversions["Oil temp"]["MN3"]) == (LOCATED, "°C")
    names = {group["DCN"] for label, group in groups.items() if label[0] == "C"}
    assert names == LOCATED | {"Climb", "Twice"}
    assert (groups["R-1"]["DSI-2"], groups["R-1"]["PDP-2"]) == ("chase", "PFS")
    assert (groups["G"]["106"], groups["G"]["SC"]) == ("17", "U")
    assert b"Another link" not in Path("a.ch10").read_bytes()


def test_what_the_user_overrides_is_what_is_described():
    link = replace(link_of(read()), bit_rate=1e6, frames=PcmFrames("FE6B2840", 512))
    pcm, _ = decommutate(carried(link), 2)
    assert [pcm[k] for k in ("D2", "F1", "MF1", "MF2", "MF4")] == [
        "1000000",
        "16",
        "31",
        "512",
        "32",
    ]


def test_links_with_colliding_names_each_find_their_own_conversions():
    first, other = read(), read(CHASE.replace("CO-1:0.5", "CO-1:2").replace("SC:U", "SC:C"))
    groups = carried(link_of(first), link_of(first), link_of(other), Settings("Inner", 1e6))
    found = [decommutate(groups, channel) for channel in (2, 3, 4, 5)]
    assert [pcm["DLN"] for pcm, _ in found] == [
        "Chase PCM",
        "Chase PCM_2",
        "Chase PCM_3",
        "Inner_4",
    ]
    assert found[0][1] == found[1][1]
    assert set(found[2][1]) == LOCATED - {"Alt"} | {"Alt_2"}
    assert (found[0][1]["Alt"]["CO-1"], found[2][1]["Alt_2"]["CO-1"], found[3][1]) == (
        "0.5",
        "2",
        {},
    )
    assert named(groups, "C", "DCN", "Twice_2")[0]["DP-1"] == "Climb_2"
    assert b"DPA:Alt_2 > 0 ? 'Oil temp' : Altitude;" in Path("a.ch10").read_bytes()
    assert groups["G"]["SC"] == "C"


def test_the_sink_takes_its_format_from_tmats_and_never_replaces_it():
    read(CHASE + OTHER, "Chase PCM")
    data = b"".join(b"\xfa\xf3\x20" + bytes([n]) + bytes(29) for n in range(20))
    top, sink = (
        gr.top_block(),
        aerocpm.chapter10_sink("a.c10", tmats="a.tmt", tmats_link="Chase PCM"),
    )
    top.connect(source(np.unpackbits(np.frombuffer(data, np.uint8))), sink)
    top.run()
    assert sink.frames_found() == 20
    assert set(decommutate(setup_of("a.c10"), 2)[1]) == LOCATED
    again = user_tmats.read("a.c10")
    assert (again.frames, again.settings["bit_rate"]) == (read().frames, "250000")
    with pytest.raises(ValueError, match="also an input"):
        aerocpm.chapter10_sink("a.tmt", tmats="a.tmt")


def test_a_vendor_s_file_leads_to_its_measurement_in_the_frames():
    path = shared_file("irig", "adau.tmt")
    assert user_tmats.read(path).frames == PcmFrames("FE6B2840", 512, 2, 16)
    data = b"".join(struct.pack(">IHH56x", 0xFE6B2840, n % 4, 700 + n) for n in range(8))
    top = gr.top_block()
    bits = source(np.unpackbits(np.frombuffer(data, np.uint8)))
    top.connect(bits, aerocpm.chapter10_sink("a.ch10", tmats=path))
    top.run()
    groups = setup_of("a.ch10")
    pcm, conversions = decommutate(groups, 2)
    assert (pcm["D2"], conversions["adau-BCU-1_ReadCounter"]["BFM"]) == ("204800", "UNS")
    size = read_chapter10("a.ch10")[-1].packet_length
    words = np.frombuffer(Path("a.ch10").read_bytes()[-size + 28 : -4], "<u2").reshape(8, -1)[:, 5:]
    assert words[:, 1 + int(groups["D-1"]["WP-1-1-1-1"])].tolist() == list(range(700, 708))


def test_a_real_recording_s_setup_record_is_a_source():
    link = user_tmats.read(shared_file("irig", "pcm-cut.c10"), "PN15 5 mbit")
    assert (link.settings["bit_rate"], link.frames.frame_bits) == ("5000000", 4096)
