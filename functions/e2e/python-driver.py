"""Lets the shared client tests call keyward.py: one JSON call a line in, one JSON outcome out."""

import contextlib
import dataclasses
import json
import runpy
import sys
import time
from pathlib import Path
from unittest import mock

import keyward

RELEASED = Path(__file__).parent.parent / "test/fixtures/clients-1.0/keyward.py"
CLASSES = {"current": keyward.Keyward, "released": runpy.run_path(str(RELEASED))["Keyward"]}

clients, shifts, stops = {}, {}, {}
container = contextlib.ExitStack()
connections = []
sys.addaudithook(lambda event, _: event == "socket.connect" and connections.append(event))


def in_container(name):
    container.close()
    if name:
        container.enter_context(mock.patch("socket.gethostname", return_value=name))
        # The client reads no text but the machine id.
        container.enter_context(mock.patch("pathlib.Path.read_text", return_value=""))


def open_client(which, name, url, product, public_keys, file, fingerprint, hostname):
    def clock():
        return time.time() + shifts.get(name, 0)

    clients[name] = CLASSES[which](
        url, product, public_keys, file, fingerprint=fingerprint, hostname=hostname, clock=clock
    )


CALLS = {
    "open": open_client,
    "call": lambda name, method, *args: getattr(clients[name], method)(*args),
    "in_container": in_container,
    "connections": connections.__len__,
    "message_for": keyward.message_for,
    "shift": shifts.__setitem__,
    "keep_alive": lambda name: stops.update({name: clients[name].keep_alive()}),
    "stop": lambda name: stops[name](),
    "verify": lambda *args: keyward.verify_token(*args) is not None,
    "fingerprint": keyward.machine_fingerprint,
}

for line in sys.stdin:
    call, *arguments = json.loads(line)
    try:
        outcome = {"result": CALLS[call](*arguments)}
    except Exception as error:
        outcome = {"error": repr(error)}
    print(json.dumps(outcome, default=dataclasses.asdict), flush=True)
