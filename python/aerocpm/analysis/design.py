# SPDX-License-Identifier: GPL-3.0-or-later
"""A CPM's capacity, and the search for the best CPM at a spectral efficiency.

The method is that of Perotti, Tarable, Benedetto and Montorsi 2010, "Capacity-achieving CPM
schemes".
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from .. import aerocpm_python as native
from .. import profiles
from . import cpm_properties as properties
from . import exit_chart
from .capacity import InformationRates, constellation_capacity, ebn0_limit_db, least_ebn0_db, psk

Curve = tuple[np.ndarray, np.ndarray]
"""Arrays of Eb/N0 in dB and of spectral efficiency in bit/s/Hz."""

CAPACITIES = {
    "capacity": "capacity",
    "pragmatic_natural": "pragmatic, natural mapping",
    "pragmatic_optimised": "pragmatic, optimised mapping",
}
_SAMPLES = 16
_PSK_BANDWIDTH = 1.103
"""The 99% bandwidth of root-raised-cosine pulses with a roll-off of 0.25, in symbol rates."""
_MOST_EDGES = 2048
_MOST_RATE = 0.95


def cpm_capacity(cpm: native.cpm_spec | profiles.Profile | str) -> dict[str, Any]:
    """A CPM's properties, and its capacities in bits a symbol against Es/N0.

    The result is what `aerocpm capacity --json` writes. Given a profile, the function analyses the
    profile's CPM as a single carrier.
    """
    if not isinstance(cpm, native.cpm_spec):
        cpm = profiles.untried(cpm).coding.cpm
    cpm = properties.changed(properties.resampled(cpm, _SAMPLES), mapping="natural")
    natural = InformationRates(cpm)
    rates = {"capacity": natural.capacity, "pragmatic_natural": natural.pragmatic_capacity}
    if properties.can_be_optimised(cpm):
        optimised = InformationRates(properties.changed(cpm, mapping="optimised"))
        rates["pragmatic_optimised"] = optimised.pragmatic_capacity
    points: list[dict[str, Any]] = []
    for esn0_db in range(-12, 36):
        row = dict.fromkeys(CAPACITIES) | {name: rate(esn0_db) for name, rate in rates.items()}
        points.append({"esn0_db": esn0_db} | row)
        if points[-1]["pragmatic_natural"] > 0.998 * natural.bits:
            break
    return {
        "cpm": properties.label(cpm),
        "bits_per_symbol": natural.bits,
        "bandwidth_99": properties.bandwidth(cpm),
        "squared_distance": properties.squared_distance(cpm),
        "edges_per_bit": properties.edges_per_bit(cpm),
        "points": points,
    }


def _curve(esn0_db: np.ndarray, bits: np.ndarray, bandwidth: float) -> Curve:
    return esn0_db - 10 * np.log10(np.maximum(bits, 1e-9)), bits / bandwidth


def curves(report: dict[str, Any]) -> dict[str, Curve]:
    """The capacity curves of a report from `cpm_capacity`, by their titles."""
    points = report["points"]
    esn0_db = np.array([point["esn0_db"] for point in points])
    return {
        title: _curve(esn0_db, np.array([p[name] for p in points]), report["bandwidth_99"])
        for name, title in CAPACITIES.items()
        if points[0][name] is not None
    }


def rival_curves() -> dict[str, Curve]:
    esn0_db = np.arange(-20, 25, 0.5)
    rivals = {"Shannon": _curve(esn0_db, np.log2(1 + 10 ** (esn0_db / 10)), 1)}
    for name, order in (("QPSK", 4), ("8-PSK", 8)):
        bits = np.array([constellation_capacity(psk(order), value) for value in esn0_db])
        rivals[name] = _curve(esn0_db, bits, _PSK_BANDWIDTH)
    return rivals


def cpm_limit(names: Iterable[str]) -> Curve:
    """For each of these profiles, its CPM's limit at its code rate, without any overhead."""
    links = [profiles.untried(name) for name in names]
    limits = [ebn0_limit_db(link) for link in links]
    efficiencies = [
        link.family.code_rate * properties.bits_per_symbol(cpm) / properties.bandwidth(cpm)
        for link in links
        for cpm in [link.coding.cpm]
    ]
    return np.array(limits, float), np.array(efficiencies)


def ebn0_db_at(curve: Curve, efficiency: float) -> float | None:
    ebn0_db, reached = curve
    if not reached[0] <= efficiency <= 0.995 * reached.max():
        return None
    return float(np.interp(efficiency, np.maximum.accumulate(reached), ebn0_db))


def _candidates(pulses: list[str], complexity: float, pragmatic: bool) -> Iterator[native.cpm_spec]:
    for pulse, order, length in itertools.product(pulses, (2, 4, 8), range(1, 7)):
        for states in range(2, 33):
            cpm = native.cpm_spec(
                order=order,
                h_numerators=[1],
                h_denominator=states,
                pulse=pulse,
                pulse_length=length,
                samples_per_symbol=_SAMPLES,
            )
            if properties.edges_per_bit(cpm) > complexity or states * order**length > _MOST_EDGES:
                break
            optimised = pragmatic and properties.can_be_optimised(cpm)
            if pragmatic or not exit_chart.has_floor(properties.changed(cpm, mapping="gray")):
                yield properties.changed(cpm, mapping="optimised") if optimised else cpm


def _rate_function(cpm: native.cpm_spec, pragmatic: bool, symbols: int) -> Callable[[float], float]:
    rates = InformationRates(cpm, symbols)
    return rates.pragmatic_capacity if pragmatic else rates.capacity


def _settings(
    cpm: native.cpm_spec, rate: float, limit_db: float, pragmatic: bool
) -> dict[str, object]:
    """A design's profile keys, with enough samples for a smooth envelope and in-band pilots."""
    bandwidth = properties.bandwidth(cpm)
    samples = max(2, math.ceil(3.9 * bandwidth))
    settings: dict[str, object] = {
        "carrier": "single",
        "oversampling": min(math.ceil(1.03 * samples / bandwidth), 8),
        "order": cpm.order,
        "h": f"1/{cpm.h_denominator}",
        "pulse": cpm.pulse,
        "pulse_length": cpm.pulse_length,
        "samples_per_symbol": samples,
        "mapping": cpm.mapping if pragmatic else "gray",
        "code": "sccc" if pragmatic else "irregular",
        "rate": f"{rate:.4f}",
        "info_bits": 8192 if pragmatic else 16384,
    }
    if pragmatic:
        settings["inner_share"] = 0.6 if rate < 0.8 else 0.45
    else:
        sent = properties.changed(properties.resampled(cpm, samples), mapping="gray")
        subcodes = exit_chart.design_code(sent, rate, limit_db)
        settings |= {
            "generators": ", ".join(f"{each:o}" for each in exit_chart.GENERATORS),
            "subcode_rates": ", ".join(f"{each:.4f}" for each in subcodes),
            "subcode_shares": ", ".join(f"{each:.3f}" for each in subcodes.values()),
            "iterations": 150,
        }
    return settings


def design_cpm(
    efficiency: float, complexity: float = 64, *, pulse: str | None = None, pragmatic: bool = False
) -> tuple[profiles.Profile, float]:
    """The profile whose CPM carries `efficiency` bit/s/Hz at the least Eb/N0, and that limit in dB.

    The search tries h = 1/P with every order, length and pulse ("rec", "rc") of at most
    `complexity` trellis edges a bit, at the rates that the code offers. `pragmatic` designs P-CPM,
    not SC-CPM. An SC-CPM design has no CPM with an error floor, and an irregular outer code that is
    matched to the CPM's EXIT curve.
    """
    if not 0.1 <= efficiency <= 10:
        raise ValueError(f"the efficiency is {efficiency:g} bit/s/Hz; it must be from 0.1 to 10")
    if not 4 <= complexity <= _MOST_EDGES:
        raise ValueError(f"the complexity is {complexity:g}; it must be from 4 to {_MOST_EDGES}")
    if pulse not in (None, "rec", "rc"):
        raise ValueError(f"the pulse is {pulse!r}; the search takes rec or rc")
    least_rate = 1 / 3 if pragmatic else 1 / 2
    best: tuple[float, native.cpm_spec, float] | None = None
    for cpm in _candidates([pulse] if pulse else ["rec", "rc"], complexity, pragmatic):
        bits = efficiency * properties.bandwidth(cpm)
        rate = bits / properties.bits_per_symbol(cpm)
        if not least_rate <= rate <= _MOST_RATE:
            continue
        # One short simulation near the best limit so far rules out most candidates.
        if (
            best
            and _rate_function(cpm, pragmatic, 8000)(best[0] + 10 * math.log10(bits) + 0.3) < bits
        ):
            continue
        limit = least_ebn0_db(_rate_function(cpm, pragmatic, 60_000), bits)
        if limit is not None and (not best or limit < best[0]):
            best = limit, cpm, rate
    if not best:
        raise ValueError(
            f"no CPM of at most {complexity:g} edges a bit carries {efficiency:g} bit/s/Hz at"
            f" a code rate from {least_rate:.2f} to {_MOST_RATE}; change one of the two"
        )
    limit, cpm, rate = best
    family = "P-CPM" if pragmatic else "SC-CPM"
    description = f"{family} for {efficiency:g} bit/s/Hz, with a limit of {limit:.1f} dB"
    settings = {key: str(value) for key, value in _settings(cpm, rate, limit, pragmatic).items()}
    return profiles.Profile("designed", settings | {"description": description}), limit
