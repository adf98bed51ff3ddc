# SPDX-License-Identifier: GPL-3.0-or-later
"""A noiseless trial of settings that are not a built-in profile's.

No list of ranges can rule out every link that cannot work: a catastrophic code, an index at which
two symbols look alike, a pulse that closes the eye. Sending a few frames can.
"""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import lru_cache
from itertools import islice
from textwrap import shorten

from .. import aerocpm_python as native
from .settings import build_link

_HARMLESS_KEYS = {
    "description",
    "sample_rate",
    "bit_rate",
    "prefix_s",
    "interleave_s",
    "users",
    "user",
    "air_format",
    "randomiser",
    "polarity",
    "line_code",
    "search",
    "continuous",
    "input",
    "conditioner",
    "equalizer",
}
_TRIAL_BITS = 8192
_NOISELESS_DB = 80
_SMALLEST_FRAME_BITS = 48
"""A frame's flags, its CRC and a byte. Shorter codewords are for the ideal simulator alone."""
_INDICES_TO_TRY = 6


def essentials(settings: Mapping[str, str]) -> frozenset[tuple[str, str]]:
    """The settings that decide whether a link works."""
    return frozenset(item for item in settings.items() if item[0] not in _HARMLESS_KEYS)


@lru_cache(maxsize=256)
def _works(settings: frozenset[tuple[str, str]]) -> bool:
    untested = "line_code", "input", "users", "user"
    link = build_link({key: text for key, text in settings if key not in untested})
    bits = link.coding.code.info_bits if isinstance(link, native.link_spec) else 1024
    frames = max(math.ceil(_TRIAL_BITS / bits), 2)
    if bits < _SMALLEST_FRAME_BITS:
        count = native.core.simulate_ideal(link, "awgn", _NOISELESS_DB, 0, frames)
    else:
        channel = native.channel_spec(sample_rate=link.sample_rate)
        count = native.core.simulate_real(link, [channel], _NOISELESS_DB, frames)
    # An unframed burst has no preamble, so its first and last bits may be wrong.
    return bool(count.frame_errors <= (0 if isinstance(link, native.link_spec) else 2))


def _works_with(settings: Mapping[str, str], key: str, value: str | None) -> bool:
    changed = {name: text for name, text in settings.items() if name != key}
    try:
        return _works(frozenset((changed | ({} if value is None else {key: value})).items()))
    except ValueError:
        return False


def _nearest_indices(settings: Mapping[str, str]) -> Iterator[str]:
    """The nearest simple fraction that works, below and above a single h."""
    try:
        h = Fraction(settings["h"])
    except (KeyError, ValueError):
        return
    simple = sorted({Fraction(k, p) for p in (2, 3, 4, 5, 8, 10) for k in range(1, 4 * p)})
    for side in ([x for x in reversed(simple) if x < h], [x for x in simple if x > h]):
        tried = map(str, side[:_INDICES_TO_TRY])
        yield from islice((text for text in tried if _works_with(settings, "h", text)), 1)


def check(settings: Mapping[str, str], stock: Mapping[str, str]) -> None:
    """Raises ValueError if the link fails. `stock` are the settings that it was changed from."""
    if _works(frozenset(settings.items())):
        return
    changed = sorted(key for key, _ in essentials(settings) - essentials(stock))
    causes = [key for key in changed if _works_with(settings, key, stock.get(key))] or changed
    remedy = "change it" if len(causes) == 1 else "change one of them"
    if "h" in causes and (indices := list(_nearest_indices(settings))):
        remedy = "the nearest h that works is " + " or ".join(indices)
    given = ", ".join(f"{key}={shorten(settings[key], 80, placeholder=' ...')}" for key in causes)
    raise ValueError(f"with {given}, the link makes errors even without noise; {remedy}")
