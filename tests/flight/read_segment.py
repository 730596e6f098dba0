"""Prints a segment's compression, and the count and last of its modes, as found by its index."""

import sys

from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory

with open(sys.argv[1], "rb") as file:
    reader = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()])
    (compression,) = {chunk.compression for chunk in reader.get_summary().chunk_indexes}
    modes = [it.decoded_message.name for it in reader.iter_decoded_messages(topics=["mode"])]
print(compression, len(modes), modes[-1])
