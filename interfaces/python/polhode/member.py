"""One process's end of the bus."""

import contextlib
import json
import os
import struct
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import zenoh

from .ports import Input, Json, Output

STAMP = struct.Struct("<q")
GREETING = -1
# In seconds: the longest silence, the pause between greetings, and how fast the clock may slew.
HEARTBEAT, GREETING_INTERVAL, MAX_SLEW = 0.05, 0.02, 100e-6
# The launcher has stalled after so many seconds with no order.
STALL = 0.75


class Stopped(Exception):  # noqa: N818
    """The run is over, or its launcher is gone."""


class Link:
    """The frames from one output of another node."""

    def __init__(self, description: Json) -> None:
        self.index: int = description["link"]
        self.period: int = description["period"]
        self.deadline: float = description["deadline"]
        self.frames: deque[tuple[int, bytes]] = deque()
        # The newest stamp that has come; None until it is greeted.
        self.newest: int | None = None


class Member:
    def __init__(self, ticket: Json) -> None:
        self.ticket = ticket
        self.factor: float | None = ticket["realtime"]
        self.links: list[Link] = []
        self.changed = threading.Condition()
        self.is_greeted = self.is_stopped = self.is_heard = False
        # The first step that it has not finished; None until it may start.
        self.next: int | None = None
        self.until, self.report_after = -1, float("inf")
        # In real time: the reading of the monotonic clock at t = 0, and when this step began.
        self.origin: float | None = None
        self.began = self.last_report = time.monotonic()
        self.session = zenoh.open(zenoh.Config.from_json5(json.dumps(ticket["zenoh"])))
        self.status = self.publisher(f"{ticket['prefix']}/status", is_lossless=True)
        # In real time, a launcher that has stalled must not hold up a node.
        self.timely = self.publisher(f"{ticket['prefix']}/status", is_lossless=self.factor is None)
        self.last_order = time.monotonic()
        self.subscribe(f"{ticket['prefix']}/orders", lambda data: self.obey(json.loads(data)))

    def steps(
        self, inputs: list[Input[Any]], outputs: list[Output[Any]], fingerprints: dict[str, str]
    ) -> Iterator[int]:
        node, is_lossless = self.ticket["node"], self.factor is None
        links = [[self.link(link) for link in port["links"]] for port in node["inputs"]]
        keys = [port["links"][0]["key"] for port in node["outputs"]]
        publishers = [self.publisher(key, is_lossless=is_lossless) for key in keys]
        with contextlib.suppress(Stopped):
            first = -(-self.greet(publishers, fingerprints) // node["period"]) * node["period"]
            for now in range(first, node["duration"] + 1, node["period"]):
                self.await_step(now)
                for source, own in zip(inputs, links, strict=True):
                    self.catch_up(source, own, now)
                yield now
                for output, publisher in zip(outputs, publishers, strict=True):
                    publisher.put(STAMP.pack(now) + output._take())
            self.next = node["duration"] + node["tick"]
            self.report("progress", next=self.next)
            # To exit now would look like a crash.
            self.wait(lambda: False)

    def catch_up(self, source: Input[Any], links: list[Link], now: int) -> None:
        source._now = now
        for link in links:
            due = (now - source._delay) // link.period * link.period
            if due >= 0:
                self.await_frame(link, due)
            while link.frames and link.frames[0][0] <= due:
                stamp, sample = link.frames.popleft()
                if sample and stamp >= source._stamp:
                    source._stamp, source._sample = stamp, sample

    def fail(self, **facts: Any) -> bool:
        """Tells whether the launcher was still there to be told."""
        try:
            # After a failure at start-up the launcher may not be listening yet.
            while not self.is_stopped:
                self.report("failed", **facts)
                self.wait(lambda: False, time.monotonic() + 0.05)
        except Stopped:
            return True
        return False

    def close(self) -> None:
        self.session.close()  # type: ignore[no-untyped-call]

    def publisher(self, key: str, *, is_lossless: bool) -> zenoh.Publisher:
        control = zenoh.CongestionControl.BLOCK if is_lossless else zenoh.CongestionControl.DROP
        return self.session.declare_publisher(key, congestion_control=control, express=True)

    def subscribe(self, key: str, deliver: Callable[[bytes], None]) -> None:
        def on_sample(sample: zenoh.Sample) -> None:
            with self.changed:
                deliver(sample.payload.to_bytes())
                self.changed.notify()

        self.session.declare_subscriber(key, on_sample)

    def link(self, description: Json) -> Link:
        link = Link(description)

        def deliver(frame: bytes) -> None:
            (link.newest,) = STAMP.unpack_from(frame)
            if link.newest != GREETING:
                link.frames.append((link.newest, frame[STAMP.size :]))

        self.subscribe(description["key"], deliver)
        self.links.append(link)
        return link

    def obey(self, order: Json) -> None:
        self.is_greeted, self.last_order = True, time.monotonic()
        if order["order"] == "stop":
            self.is_stopped = True
        elif order["order"] == "go":
            self.until, self.report_after = order["until"], order["report"]
            self.next = self.next or 0
        elif order["order"] == "pace":
            # An order can only be late, so the earliest origin is the best.
            origin = time.monotonic() - order["elapsed_ns"] / 1e9
            self.origin = origin if self.origin is None else min(origin, self.origin + MAX_SLEW)
            if self.next is None:
                self.next = order["starts"].get(self.ticket["group"])

    def report(self, status: str, /, **facts: Any) -> None:
        publisher = self.timely if time.monotonic() - self.last_order > STALL else self.status
        publisher.put(json.dumps({"group": self.ticket["group"], "status": status, **facts}))

    def wait(self, is_done: Callable[[], bool], deadline: float = float("inf")) -> bool:
        """Keeps the launcher informed until `is_done` or the deadline, and tells which came."""
        while True:
            self.attend()
            with self.changed:
                left = deadline - time.monotonic()
                if (done := is_done()) or left <= 0:
                    return done
                if not self.is_stopped:
                    self.changed.wait(min(left, HEARTBEAT))

    def attend(self) -> None:
        is_due = time.monotonic() - self.last_report >= HEARTBEAT
        if is_due:
            self.last_report = time.monotonic()
            # Its type stub says bool, but it is a MatchingStatus.
            status: Any = self.status.matching_status
            was_heard, self.is_heard = self.is_heard, status.matching
            # One that may step was heard, even if the launcher went before the first look.
            is_alone = (was_heard or self.next is not None) and not self.is_heard
            # A flight goes on without its launcher.
            self.is_stopped |= is_alone and "flight" not in self.ticket
        if self.is_stopped:
            raise Stopped
        if self.next is not None and (is_due or self.next > self.report_after):
            with self.changed:
                if self.next > self.report_after:
                    self.report_after = float("inf") if self.next > self.until else self.until
            self.report("progress", next=self.next)

    def greet(self, publishers: list[zenoh.Publisher], fingerprints: dict[str, str]) -> int:
        """Gives the time from which it may step."""
        pause = GREETING_INTERVAL
        while self.next is None:
            for publisher in publishers:
                publisher.put(STAMP.pack(GREETING))
            is_wired = all(link.newest is not None for link in self.links)
            if self.is_greeted and (is_wired or self.origin is not None):
                self.report("ready", pid=os.getpid(), fingerprints=fingerprints)
            self.wait(lambda: self.next is not None, time.monotonic() + pause)
            pause = min(1.1 * pause, 0.25)
        return self.next

    def await_step(self, now: int) -> None:
        self.next = now
        if self.factor is None or self.origin is None:
            self.wait(lambda: now <= self.until)
        else:
            self.wait(lambda: False, self.origin + now / 1e9 / self.factor)
            self.began = time.monotonic()

    def await_frame(self, link: Link, stamp: int) -> None:
        deadline = float("inf")
        if self.factor is not None:
            deadline = self.began + link.deadline * self.ticket["node"]["tick"] / 1e9 / self.factor
        if not self.wait(lambda: link.newest is not None and link.newest >= stamp, deadline):
            self.report("missed", link=link.index, stamp=stamp)
