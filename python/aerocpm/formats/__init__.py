# SPDX-License-Identifier: GPL-3.0-or-later
"""Payload formats: between a link's bits and what users keep. This is their registry."""

from pathlib import Path

from . import chapter7, chapter10, dqe, pcm_frames, plain
from .base import Format, Settings

FORMATS: dict[str, Format] = {
    each.name: each
    for each in (
        plain.FORMAT,
        pcm_frames.FORMAT,
        dqe.FORMAT,
        chapter10.FORMAT,
        chapter7.FORMAT,
    )
}


def named_by(file: object) -> str | None:
    """The format that a file's extension stands for."""
    extension = Path(str(file)).suffix.lower()
    return next((name for name, each in FORMATS.items() if extension in each.extensions), None)


def choose(name: str | Format | None, settings: Settings) -> Format:
    """The format of that name, if the settings suit it. Bytes with a sync word are PCM frames."""
    chosen = name if isinstance(name, Format) else FORMATS.get((name or "bytes").strip().lower())
    if not chosen:
        raise ValueError(f"the payload format is {name!r}; it must be one of {', '.join(FORMATS)}")
    if chosen is plain.FORMAT and settings.frames:
        chosen = pcm_frames.FORMAT
    if settings.has_packets and settings.frames:
        raise ValueError("--sync-word and --frame-bits need an unframed -p, such as soqpsk-tg")
    if chosen.needs_frames and not settings.frames:
        raise ValueError(f"the format {chosen.name} needs --sync-word and --frame-bits")
    if settings.frames and not chosen.takes_frames:
        raise ValueError(f"the format {chosen.name} keeps all bits, so it takes no --sync-word")
    gives_word_bits = settings.frames and settings.frames.word_bits and not settings.tmats
    if gives_word_bits and not chosen.takes_word_bits:
        raise ValueError("--word-bits is for --output-format ch10 with a --sync-word")
    return chosen
