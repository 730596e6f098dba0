"""Stock Zenoh, as a router or as a client that tries a stack's TLS endpoint."""

import json
import sys
import threading

import zenoh

mode, endpoint, *files = sys.argv[1:]
config = {
    "mode": mode,
    "listen": {"endpoints": [endpoint] if mode == "router" else []},
    "connect": {"endpoints": [] if mode == "router" else [endpoint]},
    "scouting": {"multicast": {"enabled": False}},
}
if files:
    keys = ["root_ca_certificate", "connect_certificate", "connect_private_key"]
    tls = dict(zip(keys, files, strict=False), enable_mtls=len(files) > 1)
    config["transport"] = {"link": {"tls": tls}}
try:
    session = zenoh.open(zenoh.Config.from_json5(json.dumps(config)))
except zenoh.ZError:
    print("refused")
    sys.exit()
with session:
    if mode == "router":
        sys.stdin.read()
    else:
        heard = threading.Event()
        session.declare_subscriber("polhode/**", lambda _: heard.set())
        print("heard" if heard.wait(100) else "silent")
