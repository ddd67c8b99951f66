"""A run's server. It loads the libraries and kernels once, and forks to run each command.

A fork has the command's open files, folder and environment, and is in the run's process group,
so that signals reach it as they would the command.
"""

import atexit
import fcntl
import gc
import importlib
import marshal
import os
import select
import signal
import socket
import sys
import traceback
from collections.abc import Sequence
from contextlib import suppress
from types import ModuleType
from typing import NoReturn, cast

from phonrec.cli.commands import COMMANDS
from phonrec.cli.hand_over import ACCEPTED, MOST_FILES, conditions, is_own_user, socket_name
from phonrec.cli.running import run_line, set_up_process

_LONGEST_REQUEST = 1 << 20


def _import_commands() -> None:
    """But for those that need JAX, which must not be forked."""
    sys.modules["jax"] = cast(ModuleType, None)
    for target in [*COMMANDS.values(), "cli.arguments"]:
        with suppress(ImportError):
            importlib.import_module(f"phonrec.{target.partition(':')[0]}")
    del sys.modules["jax"]


def _renumber(
    connection: socket.socket, files: Sequence[int], numbers: Sequence[int]
) -> socket.socket:
    """Give the files the numbers that they have in the command. Returns the connection, moved."""
    held = [connection.detach(), *files]
    own, *moved = [fcntl.fcntl(one, fcntl.F_DUPFD_CLOEXEC, max([2, *numbers]) + 1) for one in held]
    for one in held:
        os.close(one)
    for one, number in zip(moved, numbers, strict=True):
        os.dup2(one, number)
        os.close(one)
    return socket.socket(fileno=own)


def _end_with_command(connection: socket.socket) -> None:
    """The command sends nothing more, so news on the connection means that it has died."""
    fcntl.fcntl(connection, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(connection, fcntl.F_SETSIG, signal.SIGTERM)
    fcntl.fcntl(connection, fcntl.F_SETFL, os.O_ASYNC)


def _answer(connection: socket.socket, own_conditions: list[object]) -> None:
    request, files, *_ = socket.recv_fds(connection, _LONGEST_REQUEST, MOST_FILES)
    its_conditions, line, variables, folder, numbers, ignores_interrupts = marshal.loads(request)
    if its_conditions != own_conditions:
        return
    connection = _renumber(connection, files, numbers)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(variables)
    sys.argv[1:] = line
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    if not ignores_interrupts:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    _end_with_command(connection)
    connection.send(ACCEPTED)
    try:
        status = run_line(line)
    except Exception:
        traceback.print_exc()
        status = 1
    atexit._run_exitfuncs()
    with suppress(OSError):
        sys.stdout.flush()
    for number in numbers:  # the run's lock among them
        os.close(number)
    connection.send(bytes([status]))


def _in_fork(connection: socket.socket, own_conditions: list[object]) -> NoReturn:
    try:
        _answer(connection, own_conditions)
    finally:
        os._exit(0)


def serve(address: str) -> None:
    """Run the commands whose PHONREC_SERVER is `address`, until standard input is closed."""
    if sys.platform != "linux":  # macOS's libraries do not survive a fork
        return
    own_conditions = conditions()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # nothing waits for the forks
    set_up_process()
    _import_commands()
    from phonrec._kernels import load_compiled  # NumPy comes after set_up_process

    load_compiled()
    gc.freeze()
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as listener:
        listener.bind(socket_name(address))
        listener.listen()
        while sys.stdin not in select.select([sys.stdin, listener], [], [])[0]:
            with listener.accept()[0] as connection:
                if is_own_user(connection):
                    load_compiled()
                    if os.fork() == 0:
                        listener.close()
                        _in_fork(connection, own_conditions)
