# SPDX-License-Identifier: GPL-3.0-or-later
"""Sets a USRP's clock. UHD leaves it counting from power-up, even with a GPSDO."""

import time
from typing import Any

_PPS_PATIENCE_S = 1.2
_PLAUSIBLE_S = 86_400
"""A clock within a day of the host's has been set by its user. Rescaled ticks are years out."""


def _wait_for_pps(usrp: Any) -> bool:
    before, deadline = usrp.get_time_last_pps(0).get_real_secs(), time.monotonic() + _PPS_PATIENCE_S
    while time.monotonic() < deadline:
        time.sleep(0.01)
        if usrp.get_time_last_pps(0).get_real_secs() != before:
            return True
    return False


def _has_gps_time(usrp: Any) -> bool:
    sensors = usrp.get_mboard_sensor_names(0)
    return "gps_time" in sensors and (
        "gps_locked" not in sensors or usrp.get_mboard_sensor("gps_locked", 0).to_bool()
    )


def _set_on_edge(usrp: Any, from_gps: bool) -> bool:
    """Sets the time at the next PPS edge, and tries again if an edge passes meanwhile."""
    from gnuradio import uhd

    for _ in range(3):
        if not _wait_for_pps(usrp):
            return False
        edge = usrp.get_time_last_pps(0).get_real_secs()
        second = usrp.get_mboard_sensor("gps_time", 0).to_int() if from_gps else round(time.time())
        if usrp.get_time_last_pps(0).get_real_secs() == edge:
            usrp.set_time_next_pps(uhd.time_spec(float(second + 1)))
            return _wait_for_pps(usrp)
    return False


def set_time(usrp: Any, reference: str) -> str | None:
    """`reference` is the time or clock source that the user chose. Returns a note, if any."""
    from gnuradio import uhd

    has_gps = _has_gps_time(usrp)
    source = reference if reference in ("external", "gpsdo") else "gpsdo" if has_gps else None
    note = None
    if source and source in usrp.get_time_sources(0):
        usrp.set_time_source(source, 0)
        if _set_on_edge(usrp, has_gps):
            unlocked = source == "gpsdo" and not has_gps
            return "the GPSDO has no fix, so the second is the host's" if unlocked else None
        note = f"there is no PPS from the {source} source, so the time is the host's"
    if abs(usrp.get_time_now().get_real_secs() - time.time()) > _PLAUSIBLE_S:
        usrp.set_time_now(uhd.time_spec(time.time()))
    return note
