"""The server from which a run forks its steps."""

import os
import socket
import subprocess
import sys
import uuid
from contextlib import contextmanager
from types import SimpleNamespace

from launching import eventually

from phonrec.cli.hand_over import socket_name

PHONREC = (sys.executable, "-m", "phonrec")


def is_listening(address):
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as probe:
        return probe.connect_ex(socket_name(address)) == 0


@contextmanager
def serving(env=None, **files):
    address, env = uuid.uuid4().hex, env or dict(os.environ)
    line = [*PHONREC, "--serve", address]
    with subprocess.Popen(line, stdin=subprocess.PIPE, env=env, **files) as one:
        eventually(lambda: is_listening(address))
        yield SimpleNamespace(process=one, address=address, env=env | {"PHONREC_SERVER": address})
