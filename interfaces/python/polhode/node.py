"""A node of a stack, whose table in the launch file has `kind = "program"`."""

import contextlib
import io
import json
import os
import sys
import time
import traceback
from collections.abc import Iterator
from pathlib import Path
from types import TracebackType
from typing import Any, Self, TypeVar

from . import messages
from .codec import Message
from .member import Json, Member, Stopped
from .ports import Input, M, Output

Port = TypeVar("Port", Input[Any], Output[Any])


class Node:
    """Joins the stack that started this program. Use it in a `with`, and loop over `steps`."""

    def __init__(self) -> None:
        if "POLHODE_TICKET" not in os.environ:
            raise SystemExit("POLHODE_TICKET is not set; start this node with `polhode run`")
        ticket = json.loads(Path(os.environ["POLHODE_TICKET"]).read_bytes())
        if ticket["format"] != 1 or ticket["node"] is None:
            raise SystemExit("this ticket is not for a program that speaks protocol 1")
        if isinstance(sys.stdout, io.TextIOWrapper):
            # So that what it prints reaches the launcher's log in time.
            sys.stdout.reconfigure(line_buffering=True)
        self._node = node = ticket["node"]
        self.name: str = node["name"]
        self.period: int = node["period"]
        """The time between its steps, in nanoseconds."""
        self.seed: int = node["seed"]
        """For its own random stream. It depends on the run's seed and the name alone."""
        self.parameters: dict[str, Any] = ticket["program"]["parameters"]
        """The node's `parameters` table."""

        self._kinds = {port["topic"]: _kind(port) for port in node["inputs"] + node["outputs"]}
        self._member = member = Member(ticket)
        self._inputs = {p["port"]: Input(_kind(p), p, member) for p in node["inputs"]}
        self._outputs = {p["port"]: Output(_kind(p), p, member) for p in node["outputs"]}
        self._now = 0

    def input(self, port: str, kind: type[M]) -> Input[M]:
        """The input that the node's `reads` table names."""
        return _find(self._inputs, "reads", port, kind)

    def output(self, port: str, kind: type[M]) -> Output[M]:
        """The output that the node's `writes` table names."""
        return _find(self._outputs, "writes", port, kind)

    def steps(self) -> Iterator[int]:
        """Gives the time of each step in nanoseconds, once its inputs are there."""
        member, outputs = self._member, self._outputs.values()
        fingerprints = {topic: kind.FINGERPRINT for topic, kind in self._kinds.items()}
        with contextlib.suppress(Stopped):
            start = member.greet([output._publisher for output in outputs], fingerprints)
            first = -(-start // self.period) * self.period
            for now in range(first, self._node["duration"] + 1, self.period):
                self._now = now
                member.await_step(now)
                for source in self._inputs.values():
                    source._catch_up(now)
                if self._is_in_mode():
                    yield now
                for output in outputs:
                    output._send(now)
            member.next = self._node["duration"] + self._node["tick"]
            member.report("progress", next=member.next)
            # To exit now would look like a crash.
            member.wait(lambda: False)

    def info(self, name: str, text: str) -> None:
        """Logs and records something expected. `name` is a fixed word in kebab case."""
        self._event("info", name, text)

    def warn(self, name: str, text: str) -> None:
        """Logs and records something wrong that the node can live with."""
        self._event("warning", name, text)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        cause = "it left its loop before the end of the run"
        if error is not None:
            cause = "\n" + "".join(traceback.format_exception(error)).rstrip()
        try:
            # After a failure at start-up the launcher may not be listening yet.
            while not self._member.is_stopped and not isinstance(error, KeyboardInterrupt):
                self._member.report("failed", node=self.name, time=self._now, cause=cause)
                self._member.wait(lambda: False, time.monotonic() + 0.05)
        except Stopped:
            if error is not None:
                # The launcher shows the traceback.
                raise SystemExit(1) from error
        finally:
            self._member.session.close()  # type: ignore[no-untyped-call]

    def _is_in_mode(self) -> bool:
        if self._node["modes"] is None:
            return True
        mode = self.input("mode", messages.Mode).latest()
        return mode is not None and mode.name in self._node["modes"]

    def _event(self, level: str, name: str, text: str) -> None:
        facts = {"time": self._now, "node": self.name, "name": str(name), "text": str(text)}
        self._member.report("event", level=level, **facts)


def _kind(port: Json) -> type[Message]:
    kind: type[Message] | None = getattr(messages, port["message"], None)
    if kind is None:
        raise SystemExit(f"this version of the package has no {port['message']}; update it")
    return kind


def _find(ports: dict[str, Port], table: str, name: str, kind: type[Message]) -> Port:
    if name not in ports or ports[name]._kind is not kind:
        raise LookupError(f'add `{table}.{name} = "{kind.__name__}"` to the node\'s table')
    return ports[name]
