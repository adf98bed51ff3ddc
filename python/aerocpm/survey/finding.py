# SPDX-License-Identifier: GPL-3.0-or-later
"""A guess that a receiver has confirmed."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..profiles import Profile


@dataclass(frozen=True)
class Finding:
    link: Profile
    """The profile that the receiver ran, with the measured rates."""
    offset_hz: float
    cn0_hz: float
    """The signal's power over the density of all that the receiver's model does not explain."""
    keys: dict[str, Any] = field(default_factory=dict)
    """The station file's keys, other than the name, the frequency and the profile."""
    bits: np.ndarray | None = None
    """What an unframed receiver delivered."""
    user_spacing_hz: float | None = None
    """If it may be one user of a shared band, how far away the next users would be."""
    has_profile: bool = True
    """False if the air format is ours, and the coding is not built in."""
