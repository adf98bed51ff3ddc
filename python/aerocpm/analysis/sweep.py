# SPDX-License-Identifier: GPL-3.0-or-later
"""Error-rate sweeps, which can be stopped and taken up again."""

import csv
import io
import json
import os
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .. import aerocpm_python as native
from .. import profiles
from .._text import normal_name, read_json
from ..io.streams import Output, committing
from .error_rates import Point
from .experiment import Experiment
from .workers import Workers, start_workers

FORMAT_VERSION = 1
_SAVE_EVERY_S = 5


@dataclass
class Sweep:
    """A sweep's counts so far. Batches are added in order, so any workers give the same counts."""

    experiment: Experiment
    points: list[Point]

    @staticmethod
    def over(experiment: Experiment, ebn0_db: Iterable[float]) -> "Sweep":
        points = [Point(round(float(value), 9) + 0.0) for value in ebn0_db]
        for point in points:
            if not -20 <= point.ebn0_db <= 80:
                raise ValueError(f"ebn0_db is {point.ebn0_db}; it must be from -20 to 80")
        return Sweep(experiment, points)

    @property
    def complete(self) -> bool:
        return all(map(self.experiment.is_done, self.points))

    @property
    def measured(self) -> list[Point]:
        return [point for point in self.points if point.frames]

    def identity(self) -> dict[str, Any]:
        """The settings that determine the counts."""
        versions = {"format": FORMAT_VERSION, "version": native.version}
        return versions | self.experiment.as_dict() | {"ebn0_db": [p.ebn0_db for p in self.points]}

    def as_dict(self) -> dict[str, Any]:
        rows = [point.as_row() for point in self.measured]
        return self.identity() | {"complete": self.complete, "points": rows}

    def as_csv(self) -> bytes:
        text = io.StringIO()
        writer = csv.DictWriter(text, Point(0, bits=1, frames=1).as_row(), lineterminator="\n")
        writer.writeheader()
        writer.writerows(point.as_row() for point in self.measured)
        return text.getvalue().encode()

    def as_json(self) -> bytes:
        return (json.dumps(self.as_dict(), indent=2) + "\n").encode()

    def save(self, path: Path) -> None:
        with committing(Output(path)) as output:
            output.write(self.as_json())

    def saved_points(self, path: Path) -> list[Point]:
        """The points that a file holds for this same experiment, at any Eb/N0."""
        return self._read(path, ignore="ebn0_db")[1]

    def resume(self, path: Path) -> bool:
        """Takes the counts from a file, if it holds this same sweep unfinished."""
        complete, points = self._read(path)
        if points and not complete:
            self.points[: len(points)] = points
        return bool(points) and not complete

    def _read(self, path: Path, ignore: str = "") -> tuple[bool, list[Point]]:
        if not path.is_file() or not path.stat().st_size:
            return False, []
        try:
            with path.open("rb") as file:
                saved = read_json(file, str(path))
            # A file from an earlier version can be resumed too, although it lacks later keys.
            ours = self.identity()
            keys = (ours.keys() | saved.keys()) - {ignore, "version", "complete", "points"}
            if all(saved.get(key) == ours.get(key) for key in keys):
                return saved["complete"], [Point.from_row(row) for row in saved["points"]]
        except ValueError as error:
            warnings.warn(f"the sweep starts afresh, because {error}", stacklevel=2)
        except (KeyError, TypeError, AttributeError):
            warnings.warn(f"the sweep starts afresh, because {path} holds none", stacklevel=2)
        return False, []

    def run(
        self,
        workers: Workers,
        checkpoint: Path | None = None,
        progress: Callable[[Point], None] = lambda _: None,
    ) -> None:
        """Runs the remaining batches. Even after an error, the checkpoint has all counted ones."""
        saved = time.monotonic()

        def counted(point: Point) -> None:
            nonlocal saved
            if checkpoint and time.monotonic() > saved + _SAVE_EVERY_S:
                self.save(checkpoint)
                saved = time.monotonic()
            progress(point)

        try:
            for index in range(len(self.points)):
                self._run_point(index, workers, counted)
        finally:
            if checkpoint and self.measured:
                self.save(checkpoint)

    def _run_point(self, index: int, workers: Workers, counted: Callable[[Point], None]) -> None:
        experiment, point = self.experiment, self.points[index]
        batch, planned = point.batches, point.frames
        running: deque[Future[Point]] = deque()
        try:
            while not experiment.is_done(point):
                # Batches started ahead may be wasted, so their number grows with the batches
                # counted.
                ahead = min(2 * workers.count(), 2 + 2 * point.batches)
                while len(running) < ahead and (frames := experiment.batch_frames(batch, planned)):
                    job = workers.submit(experiment.run_batch, point.ebn0_db, batch, frames)
                    running.append(job)
                    batch, planned = batch + 1, planned + frames
                # Adding to a copy keeps Ctrl-C from leaving a point half updated.
                point = replace(point)
                point.add(workers.result(running.popleft()))
                self.points[index] = point
                counted(point)
        finally:
            for job in running:
                job.cancel()


def ber_sweep(
    profile: profiles.Profile | str,
    channel: str,
    ebn0_db: Iterable[float],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Simulates error rates, and returns what `aerocpm ber --json` writes.

    The options are sync, seed, max_frames, frame_errors, antennas, burst_bytes, carrier_hz,
    cfo_hz, clock_ppm, backoff_db, interferers (a list of texts), dip_db, dip_hz, dip_share and
    near_far_db. With a `checkpoint` file, a sweep that was stopped goes on.
    """
    sweep = Sweep.over(
        Experiment(profiles.profile(profile), normal_name(channel), **options), ebn0_db
    )
    path = None if checkpoint is None else Path(checkpoint)
    if path:
        sweep.resume(path)
    with start_workers(workers, scheduler) as pool:
        sweep.run(pool, path)
    return sweep.as_dict()
