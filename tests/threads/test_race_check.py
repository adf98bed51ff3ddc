# SPDX-License-Identifier: GPL-3.0-or-later
"""race_check.cc without the sanitizer, for its checks of load shedding."""

import subprocess

import pytest

from helpers import built


@pytest.mark.slow
def test_a_live_receiver_sheds_only_when_it_is_late_and_then_recovers():
    subprocess.run([built("race_check") / "race_check"], check=True)
