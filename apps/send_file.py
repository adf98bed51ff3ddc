# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends a file across an emulated channel: python3 send_file.py FILE COPY"""

import sys

from gnuradio import aerocpm, blocks, gr

profile = aerocpm.profile("cpm-ofdm-r23", sample_rate=12.5e6)
channel = aerocpm.channel_spec(model="arrival", snr_db=profile.snr_db(6), cfo_hz=20e3)
receiver = aerocpm.receiver(profile)

top = gr.top_block()
top.connect(
    blocks.file_source(gr.sizeof_char, sys.argv[1]),
    aerocpm.transmitter(profile, amplitude=1),
    aerocpm.haas_channel(channel),
    receiver,
    blocks.file_sink(gr.sizeof_char, sys.argv[2]),
)
top.run()
print(receiver.stats())
