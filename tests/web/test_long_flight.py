# SPDX-License-Identifier: GPL-3.0-or-later
"""Ten simulated hours, and the tables that hold them."""

from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import aerocpm
from gnuradio.aerocpm.formats.frame_format import PcmFrames
from gnuradio.aerocpm.links.link import Link
from gnuradio.aerocpm.station.flight import Flight
from gnuradio.aerocpm.station.link_record import LinkRecord
from gnuradio.aerocpm.station.snapshots import BINS
from gnuradio.aerocpm.web import document
from gnuradio.aerocpm.web.tables import Column, Gaps, Timeline
from hypothesis import given
from hypothesis import strategies as st

from web_helpers import rows_of

CAUSES = "fade", "interference", "overflow", "overload", "lost sync"
FLIGHT_S, WORST_S = 36_000, 1200


def stand_in_branch(name, profile, stats):
    shown = np.exp(1j * np.arange(1024))
    listener = SimpleNamespace(
        equalized_symbols=lambda: shown, channel_response=lambda: shown, channel_span_hz=lambda: 1e7
    )
    return SimpleNamespace(
        link=Link(name, profile),
        subband=profile.subband,
        listener=listener,
        failure=None,
        totals=lambda: stats,
        has_delivered=lambda _: True,
    )


@pytest.mark.slow
@pytest.mark.parametrize(("links", "step_s", "gaps_a_step"), [(1, 1, 2), (64, 120, 4)])
def test_ten_hours_fit_ten_megabytes_with_every_loss_and_the_worst_value(
    links, step_s, gaps_a_step
):
    rng, profile = np.random.default_rng(0), aerocpm.profile()
    start = aerocpm.receiver(profile).totals()
    branches = [stand_in_branch(f"aircraft {n}", profile, start) for n in range(links)]

    def spectra(position_s):
        """A tone shows in one snapshot of the whole flight."""
        power = np.full(BINS, 1e-6)
        power[100] = 1 if position_s == WORST_S else 1e-6
        return [(position_s, power)]

    bank, snapshots = SimpleNamespace(branches=branches), SimpleNamespace(until=spectra)
    flight = Flight(bank, snapshots, {"name": "flight", "sample_rate": 1e7, "centre_hz": None})
    counts, lengths_s = Counter(), Counter()
    for time_s in range(step_s, FLIGHT_S + 1, step_s):
        starts_s = time_s - step_s * rng.random(gaps_a_step)
        gaps = [
            {"start_s": at_s, "duration_s": rng.random() / 99, "cause": CAUSES[int(at_s * 1e3) % 5]}
            for at_s in sorted(starts_s.tolist())
        ]
        for gap in gaps:
            gap["time"] = "2026-03-01T10:00:00.123456Z"
            counts[gap["cause"]] += 1
            lengths_s[gap["cause"]] += gap["duration_s"]
        stats = start | {"signal_s": time_s, "locked": True, "bytes": 1_234_567 * time_s}
        stats |= {"decoded_s": time_s, "latest_snr_db": 9, "latest_cfo_hz": -123_456.7}
        stats["latest_ebn0_db"] = -1.25 if time_s == WORST_S else 10 + rng.random()
        flight.note([[stats | {"gaps": gaps}]] * links, [stats] * links, 2)
        flight.take_pictures()
    flight.end([True] * links, [], 2)

    state = flight.state()
    assert len(document.render(state)) < 9e6
    for link in state["links"][:: max(links - 1, 1)]:
        history, gaps = rows_of(link["history"]), rows_of(link["gaps"])
        assert len(history) < FLIGHT_S / step_s
        assert len(gaps) < counts.total()
        worst = min(history, key=lambda row: row["least_ebn0_db"])
        assert worst["least_ebn0_db"] == -1.25
        assert worst["start_s"] <= WORST_S <= worst["end_s"] < worst["start_s"] + FLIGHT_S / 50
        assert sum(row["bytes"] for row in history) == 1_234_567 * FLIGHT_S
        for index, cause in enumerate(link["gaps"]["causes"]):
            own = [gap for gap in gaps if gap["cause"] == index]
            assert sum(gap["count"] for gap in own) == counts[cause]
            assert sum(gap["lost_s"] for gap in own) == pytest.approx(lengths_s[cause], rel=1e-5)
    levels = [row["levels"] for row in rows_of(state["waterfall"])]
    assert sorted(Counter(levels).values()) == [1, len(levels) - 1]


def test_a_locked_link_whose_frames_stop_has_no_data():
    profile = aerocpm.profile("pcm-fm")
    start = aerocpm.receiver(profile).totals()
    branch = stand_in_branch("a", profile, start)
    branch.link = Link("a", profile, frames=PcmFrames("FE6B2840", 1024))
    record, conditions = LinkRecord(branch, 1), []
    for time_s, frames in enumerate([10, 20, 20, 20, 30], 1):
        stats = start | {"signal_s": time_s, "locked": True, "bytes": 1280 * time_s}
        stats |= {
            "decoded_s": time_s,
            "frames_ok": frames,
            "latest_snr_db": 20,
            "latest_ebn0_db": 26,
        }
        record.note([], stats, time_s)
        conditions.append(record.state(-1)["condition"])
    assert conditions == ["good", "good", "good", "empty", "good"]


def test_damaged_frames_are_a_loss_while_it_runs():
    profile = aerocpm.profile("pcm-fm")
    start = aerocpm.receiver(profile).totals()
    record = LinkRecord(stand_in_branch("a", profile, start), 1)
    stats = start | {"signal_s": 1, "decoded_s": 1, "locked": True, "bytes": 1280}
    record.note([], stats | {"frames_ok": 10, "frames_damaged": 5}, 1)
    assert record.state(-1)["condition"] == "losing"


@given(st.lists(st.tuples(st.floats(0, 1e3), st.floats(-50, 50), st.booleans()), min_size=40))
def test_a_copy_that_follows_the_changes_is_the_table(steps):
    table, copy, known, time_s = Timeline([Column("least", np.fmin, 3)], 16), [], -1, 0
    for revision, (step_s, value, is_fetched) in enumerate(steps):
        table.add((time_s, time_s := time_s + step_s, value), revision)
        if is_fetched:
            change, known = table.since(known), revision
            copy[change["first"] :] = change["rows"]
            assert copy == table.since(-1)["rows"]
            assert table.since(known)["rows"] == []
    rows = table.rows
    assert (rows[0, 0], rows[-1, 1]) == (0, time_s)
    assert np.array_equal(rows[1:, 0], rows[:-1, 1])
    assert rows[:, 2].min() == min(value for _, value, _ in steps)


@given(
    st.lists(st.tuples(st.floats(0, 1e4), st.floats(0, 9), st.sampled_from(CAUSES)), min_size=90)
)
def test_every_gap_lies_in_a_row_of_its_cause(gaps):
    table = Gaps(32)
    for start_s, duration_s, cause in gaps:
        table.note({"start_s": start_s, "duration_s": duration_s, "cause": cause}, 0)
    causes = table.since(-1)["causes"]
    assert table.rows[:, 3].sum() == len(gaps)
    for start_s, duration_s, cause in gaps:
        own = table.rows[table.rows[:, -1] == causes.index(cause)]
        assert np.any((own[:, 0] <= start_s) & (start_s + duration_s <= own[:, 1]))
