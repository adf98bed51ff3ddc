# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the line code, the randomiser, the sync word and the frame length in received bits."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_USUAL_WORDS = (
    *("1110101110010000", "11110011010100000", "111100110101000000", "1111100110010100000"),
    *("11101101111000100000", "111011101001011000000", "1111001101101010000000"),
    *("11110101110011010000000", "111110101111001100100000", "1111100101101110001000000"),
    *("11111010011010110001000000", "111110101101001100110000000"),
    *("1111010111100101100110000000", "11110101111001100110100000000"),
    *("111110101111001100110100000000", "1111111001101111101010000100000"),
    *("11111110011010110010100001000000", "111110111010011101001010010011000"),
    "00011010110011111111110000011101",
)
"""The patterns that IRIG 106 recommends for 16 to 33 bits, and the marker of CCSDS."""
USUAL_FRAMES = 2
_WORD_BITS = 16
_RARITIES, _LEAST_ODDS = (2.5, 2, 4), 1.5
"""The log2 of the odds against an odd length, an inverted word and a differential line code."""
_LEAST_FRAME_BITS = 48
_LEAST_FRAMES = 4
_REGULAR = 0.7
"""The share of the bits that must lie between sync words which are one frame apart."""
_STEADY = 0.9
"""A bit is constant if it has one value in this share of the frames."""
_LEAST_COUNTS = 6
"""Three random bits count so many times in a row at one place in 130,000."""
_FRAME_ERROR = 0.05
_MOST_CHOICES = 64
_MOST_REPEATS = 13
_STRAY_BITS = 32
"""A receiver may give so many bits of noise at each end of a burst."""
_EDGES = 32
"""So many changes of level are compared at a time, so that a slip spoils only their group."""


@dataclass(frozen=True)
class Structure:
    sync_word: str | None = None
    frame_bits: int | None = None
    is_inverted: bool = False
    """Only a usual sync word shows this."""
    is_randomised: bool = False
    line_code: str = "l"
    """The last letter of the line code's name."""


_Reading = tuple[Structure, np.ndarray, np.ndarray]
"""A line code and a randomiser, the bits that they give, and the words of those bits."""


def repeats(bits: np.ndarray) -> tuple[int, bool]:
    """How many times each bit may have come, as from a receiver at a multiple of the rate.

    Also returns whether that is certain. Fill such as 00FF makes it likely at the right rate.
    """
    edges = np.flatnonzero(np.diff(bits[_STRAY_BITS:-_STRAY_BITS]))
    groups = edges[: len(edges) // _EDGES * _EDGES].reshape(-1, _EDGES)
    for times in range(_MOST_REPEATS, 1, -1) if len(groups) else ():
        regularity = np.abs(np.exp(2j * np.pi / times * groups).mean(axis=1)).mean()
        if regularity > 0.7:
            return times, bool(regularity > 0.97)
    return 1, True


def is_biphase(chips: np.ndarray) -> bool:
    """Bi-phase changes level in the middle of each bit, so only its bits' edges may not."""
    gaps = np.diff(np.flatnonzero(np.diff(chips) == 0))
    return len(gaps) >= 64 and np.mean(gaps % 2 == 0) > 0.98


def _words(bits: np.ndarray) -> np.ndarray:
    """The 16 bits from each place on, as a number."""
    words: np.ndarray = bits.astype(np.uint16)
    for width in (1, 2, 4, 8):
        words = words[:-width] << width | words[width:]
    return words


def _spacing(places: np.ndarray, total_bits: int) -> int | None:
    """The distance at which these places recur through most of the bits, if there is one."""
    if len(places) < 3:
        return None
    # A chance match within a frame splits its distance into two or three.
    distances = np.concatenate([places[step:] - places[:-step] for step in (1, 2, 3)])
    values, counts = np.unique(distances, return_counts=True)
    fits = (counts >= 2) & ((counts + 1.5) * values > _REGULAR * total_bits)
    fits &= counts >= 0.6 * counts.max()
    return int(values[fits][0]) if fits.any() else None


def _as_text(word: str) -> str:
    return f"0b{word}" if len(word) % 4 else f"{int(word, 2):0{len(word) // 4}X}"


def _usual_words(reading: _Reading) -> Iterator[tuple[float, Structure]]:
    """Each usual sync word that recurs, and the log2 of the odds against a chance match."""
    plain, bits, words = reading
    patterns = [np.array(list(word), np.uint8) for word in _USUAL_WORDS]
    is_head = np.zeros(1 << _WORD_BITS, bool)
    is_head[[_words(pattern ^ flip)[0] for pattern in patterns for flip in (0, 1)]] = True
    heads, counts = np.flatnonzero(is_head[words]), np.bincount(words)
    for (word, upright), is_inverted in product(zip(_USUAL_WORDS, patterns, strict=True), (0, 1)):
        pattern = upright ^ is_inverted
        places = heads[(words[heads] == _words(pattern)[0]) & (heads + len(word) <= len(bits))]
        places = places[(sliding_window_view(bits, len(word))[places] == pattern).all(axis=1)]
        if (frame_bits := _spacing(places, len(bits))) and frame_bits > len(word):
            # Each stretch of a frame's constant words is one more chance of a match.
            chances = np.count_nonzero(counts >= _REGULAR * len(bits) / frame_bits)
            is_rare = len(word) % 4 > 0, is_inverted, plain.line_code != "l"
            odds = len(word) - np.log2(chances + 1) - np.dot(is_rare, _RARITIES)
            found = replace(plain, sync_word=_as_text(word), frame_bits=frame_bits)
            yield float(odds), replace(found, is_inverted=bool(is_inverted))


def _usual_frames(readings: list[_Reading]) -> Structure | None:
    found = [
        each for reading in readings for each in _usual_words(reading) if each[0] > _LEAST_ODDS
    ]
    # The derandomiser passes 14 bits unchanged after a constant run, but never makes random bits
    # regular. So frames that show without it were not randomised.
    plain = {(each.line_code, each.sync_word) for _, each in found if not each.is_randomised}
    found = [
        (odds, each)
        for odds, each in found
        if not (each.is_randomised and (each.line_code, each.sync_word) in plain)
    ]
    return max(found, key=lambda each: each[0])[1] if found else None


def _recurring_words(words: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each period at which some word comes just once, shortest first, and that word's places."""
    order = np.argsort(words, kind="stable")
    gaps = np.where(np.diff(words[order]) == 0, np.diff(order), 0)
    again = np.flatnonzero((gaps[1:] == gaps[:-1]) & (gaps[1:] >= _LEAST_FRAME_BITS))
    pairs, counts = np.unique(gaps[again] << _WORD_BITS | words[order[again]], return_counts=True)
    periods = pairs >> _WORD_BITS
    is_likely = (counts >= _LEAST_FRAMES - 2) & ((counts + 3) * periods > _REGULAR / 2 * len(words))
    for period in np.unique(periods[is_likely])[:8]:
        best = np.argmax(counts * (periods == period))
        places = np.flatnonzero(words == pairs[best] % (1 << _WORD_BITS))
        if _spacing(places, len(words)) == period:
            yield int(period), places[np.isin(places + period, places)]


def _sidelobes(word: np.ndarray) -> float:
    """The energy of the autocorrelation's sidelobes, over that of a random word."""
    lobes = np.correlate(2.0 * word - 1, 2.0 * word - 1, "full")[len(word) :]
    return float(np.sum(np.square(lobes)) / (len(word) * (len(word) - 1) / 2))


def _own_frames(bits: np.ndarray, words: np.ndarray) -> Structure | None:
    """Takes for the sync word the constant stretch of a frame that looks most like one."""
    for period, places in _recurring_words(words):
        frames = sliding_window_view(bits, period)[places]
        means = frames.mean(axis=0)
        frame = np.tile((means > 0.5).astype(np.uint8), 2)
        is_constant = np.tile(np.abs(2 * means - 1) >= 2 * _STEADY - 1, 2)
        if is_constant.all():  # It is a test pattern, or a scrambler's sequence on idle data.
            continue
        # The last bit of a frame counter changes in each frame, and the one before in every second.
        follows = np.diff(places) == period
        flips = (frames[1:] ^ frames[:-1])[follows]
        carries = flips[:, np.arange(period) - 1]
        counts = np.mean(flips, axis=0) >= _STEADY if len(flips) > _LEAST_FRAMES else means < 0
        counts &= np.abs(carries.sum(axis=0) - len(flips) / 2) <= 1 + 0.05 * len(flips)
        heads = _words(frame)[:period]
        is_unique = np.bincount(heads, minlength=1 << _WORD_BITS)[heads] == 1
        choices = []
        for size in (32, 24, 16):
            is_whole = sliding_window_view(is_constant, size)[:period].all(axis=1)
            starts = np.flatnonzero(is_whole & is_unique)
            # A sync word follows the last frame's data or fill, and a counter often follows it.
            merits = 1.0 * ~is_constant[starts - 1] + size / 16
            merits += 3 * counts[(starts + size + 15) % period]
            merits += 2 * counts[(starts + size + 7) % period]
            for best in np.argsort(-merits, kind="stable")[:_MOST_CHOICES]:
                word = frame[starts[best] : starts[best] + size]
                cost = _sidelobes(word) + (not word[-8:].any()) - merits[best]
                choices.append((cost, "".join(map(str, word))))
        if choices:
            return Structure(_as_text(min(choices)[1]), period)
    return None


def _has_counter(words: np.ndarray) -> bool:
    """Whether some three bits count up, or down, from each frame to the next."""
    for period, places in _recurring_words(words):
        if len(places) >= _LEAST_COUNTS:
            values = sliding_window_view(words >> (_WORD_BITS - 3), period)
            places = places[places + period < len(values)]
            steps = (values[places + period] - values[places]) % 8
            counts = np.maximum(*(np.sum(steps == step, axis=0) for step in (1, 7)))
            if counts.max() >= max(_STEADY * len(places), _LEAST_COUNTS):
                return True
    return False


def _redundancy(words: np.ndarray) -> float:
    """The bits by which the entropy of 8 bits in a row falls short of 8."""
    shares = np.bincount(words >> 8, minlength=256) / len(words)
    return float(8 + np.sum(shares * np.log2(shares + 1e-12)))


def _readings(bits: np.ndarray) -> list[_Reading]:
    """The data under each line code and randomiser, the plainest first."""
    readings = []
    for code, data in (("l", bits), ("m", bits[1:] ^ bits[:-1])):
        # RNRZ-L's receiver computes x[i] = y[i] ^ y[i-14] ^ y[i-15].
        for is_randomised, each in ((False, data), (True, data[15:] ^ data[1:-14] ^ data[:-15])):
            plain = Structure(line_code=code, is_randomised=is_randomised)
            readings.append((plain, each, _words(each)))
    return readings


def evidence(bits: np.ndarray, period_bits: float | None = None) -> int:
    """`USUAL_FRAMES` for frames with a usual sync word, and 1 for a counter or random bits.

    Other bits score 0, because a receiver for the wrong rate or waveform gives repetitive ones too.
    Those may hold a short sync word by chance, so whole frames must fill the signal's own period.
    """
    if len(bits) < _LEAST_FRAMES * _LEAST_FRAME_BITS:
        return 0
    if (found := _usual_frames(_readings(bits))) and found.frame_bits:
        frames = period_bits / found.frame_bits if period_bits else 1
        if abs(frames - max(round(frames), 1)) < _FRAME_ERROR:
            return USUAL_FRAMES
    words = _words(bits)
    return int(_redundancy(words) < 0.05 + 500 / len(bits) or _has_counter(words))


def find_structure(bits: np.ndarray) -> Structure:
    """Random data shows nothing, and is taken as it is."""
    if len(bits) < _LEAST_FRAMES * _LEAST_FRAME_BITS:
        return Structure()
    readings = _readings(bits)
    if found := _usual_frames(readings):
        return found
    # A differential code of constant words is constant too, so nothing else would show one.
    for reading, data, words in readings[:2]:
        if found := _own_frames(data, words):
            return replace(found, is_randomised=reading.is_randomised)
    plain, derandomised = (_redundancy(words) for _, _, words in readings[:2])
    # The test pattern PN15 is what the randomiser makes of zeros, so a constant shows nothing.
    return Structure(is_randomised=2 * plain + 0.05 + 500 / len(bits) < derandomised < 7)
