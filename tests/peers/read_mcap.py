"""Decodes a recording with Python's stock MCAP reader, and prints each topic's rows as JSON."""

import json
import sys
from collections.abc import Iterator
from typing import Any

from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory


def numbers(value: Any) -> Iterator[float]:
    """The floats of a message, in order."""
    if isinstance(value, float):
        yield value
    elif isinstance(value, list):
        for item in value:
            yield from numbers(item)
    else:
        for field in getattr(value, "__slots__", ()):
            yield from numbers(getattr(value, field))


def main(path: str) -> None:
    topics: dict[str, list[tuple[int, list[float]]]] = {}
    with open(path, "rb") as file:
        reader = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()])
        for _, channel, message, decoded in reader.iter_decoded_messages():
            topics.setdefault(channel.topic, []).append((message.log_time, [*numbers(decoded)]))
    json.dump(topics, sys.stdout)


if __name__ == "__main__":
    main(sys.argv[1])
