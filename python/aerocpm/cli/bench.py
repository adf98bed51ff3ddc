# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

import click

from .. import profiles
from ..bench import suite, waveforms
from ..io.streams import PIPE
from ..station.results import json_bytes
from . import common

_RECEIVER_COLUMNS = {
    "ebn0_db": ("all-in Eb/N0, dB", ".1f"),
    "block_cs16_mbit_s": ("block, cs16", ".1f"),
    "block_mbit_s": ("block, cf32", ".1f"),
    "pipe_cs16_mbit_s": ("pipe, cs16", ".1f"),
    "cs16_mbit_s": ("file, cs16", ".1f"),
    "mbit_s": ("file, cf32", ".1f"),
    "cs8_mbit_s": ("file, cs8", ".1f"),
    "ratio": ("cf32 x gr-trellis", ".1f"),
    "transmitter_mbit_s": ("transmitter", ".0f"),
}
_CORE_COLUMNS = {
    "two_cores_gain": ("gain on two cores", ".2f"),
    "busiest_thread": ("busiest thread", ".1%"),
    "projected_gain": ("projected on eight", ".1f"),
    "peak_mb": ("peak MB, four threads", ".0f"),
}
_CASE_COLUMNS = {
    key: (_RECEIVER_COLUMNS | _CORE_COLUMNS)[key]
    for key in ("ebn0_db", "cs16_mbit_s", "two_cores_gain")
}


def _row(label: str, value: float, unit: str, remark: str = "") -> str:
    return f"  {label:30}{value:8.{2 if value < 10 else 1}f} {unit:10}{remark}".rstrip()


def _table(results: dict[str, Any], columns: dict[str, tuple[str, str]]) -> str:
    rows = [["profile", *(title for title, _ in columns.values())]]
    for name, row in results.items():
        cells = ("-" if row[k] is None else format(row[k], f) for k, (_, f) in columns.items())
        rows.append([name, *cells])
    return common.markdown_table(rows)


def _report(results: dict[str, Any]) -> Iterator[str]:
    decoder, receiver, command = results["decoder"], results["receiver"], results["command"]
    peer = decoder["gr_trellis_mbit_s_per_iteration"]
    yield "Decoder, rate 1/2, one iteration on one core"
    for name, rate in decoder["mbit_s_per_iteration"].items():
        ratio = f"{rate / peer['max_log']:.1f} x gr-trellis max-log"
        yield _row(f"log-MAP, {name}", rate, "Mbit/s", ratio)
    yield _row("gr-trellis, max-log", peer["max_log"], "Mbit/s")
    yield _row("gr-trellis, log-MAP", peer["log_map"], "Mbit/s")

    yield "LTE turbo decoder, K = 6144, 6 full iterations on one core"
    turbo = results["turbo"]
    for key, label in (("max_log_mbit_s", "scaled max-log"), ("log_map_mbit_s", "log-MAP")):
        ratio = f"{turbo[key] / turbo['gr_trellis_mbit_s']:.0f} x gr-trellis"
        yield _row(label, turbo[key], "Mbit/s", ratio)
    yield _row("gr-trellis PCCC, max-log", turbo["gr_trellis_mbit_s"], "Mbit/s")

    yield "IRIG 106 LDPC decoder, 4096 bits at rate 1/2 and 1.5 dB, on one core"
    for name, rate in results["ldpc"].items():
        yield _row(name, rate, "Mbit/s", f"{rate / peer['max_log']:.0f} x gr-trellis max-log")

    yield "Receivers at 50 Msample/s, in Mbit/s per CPU second\n"
    yield _table(results["receivers"], _RECEIVER_COLUMNS) + "\n"
    yield _table(results["receivers"], _CORE_COLUMNS) + "\n"
    yield _table(results["hard_cases"], _CASE_COLUMNS) + "\n"

    yield "Per CPU second on one core; the link at 50 Msample/s and 5 dB all-in"
    for key, unit in (("mbit_s", "Mbit/s"), ("msample_s", "Msample/s")):
        stock = receiver[f"stock_ofdm_{key}"]
        yield _row("receiver", receiver[key], unit, f"{receiver[key] / stock:.1f} x stock OFDM")
        yield _row("stock OFDM receiver, uncoded", stock, unit)
    search = receiver["search_msample_s"]
    yield _row(
        "searching noise", search, "Msample/s", f"{search / receiver['msample_s']:.1f} x decoding"
    )
    yield _row("transmitter", results["transmitter"]["mbit_s"], "Mbit/s")
    yield _row("channel emulator, arrival", results["channel"]["arrival_msample_s"], "Msample/s")
    yield _row("simulator, AWGN at 1.9 dB", results["simulator"]["mbit_s"], "Mbit/s")

    yield "Eight 1 Mbit/s SOQPSK-TG links in 40 Msample/s, in CPU seconds for each second"
    costs = {key.removesuffix("_cpu_s"): cost for key, cost in results["station"].items()}
    for ours, theirs in (
        ("station", "narrow_receivers"),
        ("channelizer", "freq_xlating_fir_filter"),
    ):
        label = "eight " + theirs.replace("narrow_", "narrow ")
        yield _row(ours, costs[ours], "s", f"{costs[ours] / costs[theirs]:.2f} x {label}")
        yield _row(label, costs[theirs], "s")

    yield "The receiver with the conditioner off, on a clean signal, and with an interferer"
    rates = results["conditioner_mbit_s"]
    for name, rate in rates.items():
        yield _row(name, rate, "Mbit/s", f"{rate / rates['clean']:.2f} x clean")
    yield "Share of the receiver's time"
    for stage in ("condition", "search", "track", "equalise", "load", "decode"):
        yield _row(stage, 100 * receiver["stage_shares"][stage], "%")

    yield "By the clock"
    if cores := results["two_cores"]:
        for key, label in (
            ("two", "receiver on two cores"),
            ("two_receivers", "two separate receivers"),
        ):
            rate = cores[f"{key}_mbit_s"]
            yield _row(label, rate, "Mbit/s", f"{rate / cores['one_mbit_s']:.2f} x one core")
    for name, label in (("100_kbit_s", "100 kbit/s"), ("20_mbit_s", "20 Mbit/s")):
        delay = results["delay"][name]
        yield _row(
            f"worst delay at {label}", delay["worst_ms"], "ms", f"median {delay['median_ms']:.1f}"
        )
    yield _row("rx, start to exit", command["start_up_s"], "s")
    larger = f"{command['peak_mb_at_ten_times']:.1f} at ten times the input"
    yield _row("rx, peak memory", command["peak_mb"], "MB", larger)


def _profile_report(results: dict[str, Any]) -> Iterator[str]:
    yield "Mbit/s per CPU second on one core, 1 dB above where 1% of the frames are lost\n"
    columns = {
        "ebn0_db": ("all-in Eb/N0, dB", ".1f"),
        "receiver_mbit_s": ("receiver", ".1f"),
        "transmitter_mbit_s": ("transmitter", ".1f"),
        "stock_ofdm_mbit_s": ("stock OFDM receiver", ".2f"),
        "paper_edges_per_bit": ("the paper's edges a bit", ".0f"),
    }
    yield _table(results["profiles"], columns)


@click.command("bench")
@click.option(
    "-p",
    "--profile",
    "names",
    multiple=True,
    metavar="NAME|FILE|all",
    help="Measure only the transmitter and receiver, of each of these.",
)
@common.changes_option
@common.sample_rate_option
@common.bit_rate_option
@click.option(
    "--json",
    "json_file",
    is_flag=False,
    flag_value=PIPE,
    metavar="[FILE]",
    help="To FILE, or alone to standard output.",
)
@click.option("--quick", is_flag=True, help="One short round: shows that it runs, not how fast.")
def command(
    names: tuple[str, ...],
    changes: tuple[str, ...],
    sample_rate: float | None,
    json_file: str | None,
    quick: bool,
) -> None:
    """Measure speed, delay and memory, beside GNU Radio's own blocks.

    It takes about ten minutes, or up to a minute for a profile, and 1.5 GB of temporary files.
    """
    if not names and (changes or sample_rate):
        raise click.UsageError("--set and --sample-rate change a profile; add -p")
    chosen = profiles.profile_names() if "all" in names else names
    links = [common.chosen_profile(name, changes, sample_rate) for name in chosen]
    with ExitStack() as outputs:
        document = common.optional_output(outputs, json_file)
        if links:
            results = suite.machine()
            results["profiles"] = {}
            for link in links:
                common.say(f"measuring: {link.name}")
                row = results["profiles"][link.name] = waveforms.measure(link, quick)
                common.say(f"  receiver {row['receiver_mbit_s']:.1f} Mbit/s")
        else:
            results = suite.run(quick, lambda step: common.say(f"measuring: {step}"))
        if document:
            document.write(json_bytes(results))
    lines = (_profile_report if links else _report)(results)
    heading = f"gr-aerocpm {results['version']} on {results['cpu']}"
    click.echo("\n".join([heading, *lines]), err=json_file == PIPE)
