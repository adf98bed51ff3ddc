# SPDX-License-Identifier: GPL-3.0-or-later
"""Four CPM-OFDMA users send a file each in one band: python3 four_users.py A B C D

The copies are user-0.bin to user-3.bin.
"""

import sys
from pathlib import Path

from gnuradio import aerocpm, blocks, gr

if len(sys.argv) != 5:
    sys.exit(__doc__)

# The aircraft share no clock. Each has its own code rate, level, delay, offset and paths.
codings = "cpm-ofdm-r12", "cpm-ofdm-r23", "cpm-ofdm-r23", "cpm-ofdm-r78"
senders = [aerocpm.profile(name, users=4, user=user) for user, name in enumerate(codings)]
band = aerocpm.impair(
    [aerocpm.modulate(Path(sys.argv[1 + user]).read_bytes(), senders[user]) for user in range(4)],
    senders,
    model="arrival",
    ebn0_db=9,
    level_db=[0, 6, 0, 3],
    delay_s=[0, 1.3e-3, 0.4e-3, 2e-3],
    cfo_hz=[30e3, -12e3, 5e3, -40e3],
)

# The ground needs only the users' places, because the receivers read the code rates from the air.
users = [aerocpm.profile("cpm-ofdm-r23", users=4, user=user) for user in range(4)]
channelizer = aerocpm.channelizer(users[0].sample_rate, [each.subband for each in users])
receivers = [aerocpm.receiver(each, subband_rate=each.subband.sample_rate) for each in users]

top = gr.top_block()
top.connect(blocks.vector_source_c(band), channelizer)
for user, receiver in enumerate(receivers):
    top.connect((channelizer, user), receiver, blocks.file_sink(gr.sizeof_char, f"user-{user}.bin"))
top.run()

for user, receiver in enumerate(receivers):
    line = "user {}: {bytes} bytes of {profile} at {ebn0_db:.1f} dB, {frames_lost} frames lost"
    print(line.format(user, **receiver.stats()))
