# SPDX-License-Identifier: GPL-3.0-or-later
"""The Eb/N0 at which a link starts to work."""

from dataclasses import replace

from .error_rates import Point, crossing
from .experiment import Experiment
from .sweep import Sweep
from .workers import Workers

LOSS = 0.01
MOST_DB = 30
_COARSE_STEP_DB = 2
_USUAL_BURST_FRAMES = 20
"""The frames in a burst if each has 8192 bits. Shorter frames get equally many bursts."""


def _measure(experiment: Experiment, ebn0_db: float, workers: Workers) -> Point:
    sweep = Sweep.over(experiment, [ebn0_db])
    sweep.run(workers)
    return sweep.points[0]


def bursts_for(frames: int) -> int:
    return -(-frames // _USUAL_BURST_FRAMES)


def in_whole_bursts(experiment: Experiment) -> Experiment:
    """Rounds the frames up to whole bursts, because a short burst has more overhead in its Eb."""
    frames = bursts_for(experiment.max_frames) * experiment.burst_frames
    errors = -(-experiment.frame_errors * frames // experiment.max_frames)
    return replace(experiment, max_frames=frames, frame_errors=errors)


def threshold(experiment: Experiment, step_db: float, workers: Workers) -> float | None:
    """The Eb/N0 in dB at which 1% of the frames are lost, or None if that is above MOST_DB."""
    coarse = replace(experiment, max_frames=max(experiment.max_frames // 25, 8), frame_errors=4)
    ebn0_db = -2.0
    while ebn0_db < MOST_DB and _measure(coarse, ebn0_db + _COARSE_STEP_DB, workers).fer > 0.2:
        ebn0_db += _COARSE_STEP_DB
    points = [_measure(experiment, ebn0_db, workers)]
    while points[-1].fer <= LOSS:
        points = [_measure(experiment, points[-1].ebn0_db - _COARSE_STEP_DB, workers)]
    while points[-1].fer > LOSS:
        if points[-1].ebn0_db >= MOST_DB:
            return None
        # A curve that falls slowly takes triple steps until it nears the target.
        step = step_db * (1 if len(points) < 10 or points[-1].fer < 5 * LOSS else 3)
        points.append(_measure(experiment, points[-1].ebn0_db + step, workers))
    return crossing(points[-2:], LOSS, "fer")
