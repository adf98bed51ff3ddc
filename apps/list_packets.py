# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints each packet of a recording: python3 list_packets.py RECORDING"""

import sys

import pmt
from gnuradio import aerocpm, blocks, gr

source = aerocpm.recording_source(sys.argv[1])
receiver = aerocpm.receiver(aerocpm.profile(sample_rate=source.sample_rate or 12.5e6))
store = blocks.message_debug()

top = gr.top_block()
top.connect(source, receiver)
top.msg_connect(receiver, "pdus", store, "store")
top.run()

for index in range(store.num_messages()):
    meta, data = pmt.to_python(store.get_message(index))
    print(f"frame {meta['sequence']}: {len(data)} bytes at {meta['snr_db']:.1f} dB SNR")
