"""Time to clean up when a signal comes, or when the step that called a launcher dies."""

import os
import signal
import subprocess
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

# Names the pipe, on a launcher's standard input, that closes when its caller is gone.
_LIFELINE = "PHONREC_LIFELINE"


class Interrupted(BaseException):
    pass


@contextmanager
def interruptible() -> Iterator[None]:
    """A signal raises `Interrupted` in the block, once, and takes its usual course after it."""
    caught: list[int] = []

    def interrupt(number: int, _: object) -> None:
        if not caught:
            caught.append(number)
            raise Interrupted

    # A script's `command &` starts with SIGINT ignored, but Ctrl-C is meant for it too.
    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup
        numbers.append(signal.SIGHUP)
    earlier = {number: signal.signal(number, interrupt) for number in numbers}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])
            raise KeyboardInterrupt


def call_launcher(command: Sequence[str]) -> int:
    """Run a launcher that stops its jobs however this process ends, even by SIGKILL."""
    their_end, our_end = os.pipe()
    with interruptible(), os.fdopen(their_end) as stdin, os.fdopen(our_end, "w") as lifeline:
        environment = os.environ | {_LIFELINE: str(os.fstat(their_end).st_ino)}
        launcher = subprocess.Popen(command, stdin=stdin, env=environment)
        try:
            return launcher.wait()
        finally:
            lifeline.close()
            launcher.terminate()
            launcher.wait()


def follow_caller() -> None:
    """In a launcher that `call_launcher` started, turn the caller's death into SIGTERM."""
    # A wrapper script may have put something else on standard input.
    if (pipe := os.environ.pop(_LIFELINE, None)) is None or pipe != str(os.fstat(0).st_ino):
        return
    lifeline, main = os.dup(0), threading.get_ident()
    with Path(os.devnull).open() as nothing:
        os.dup2(nothing.fileno(), 0)  # or a task that reads its input would wait for ever

    def watch() -> None:
        os.read(lifeline, 1)
        signal.pthread_kill(main, signal.SIGTERM)

    threading.Thread(target=watch, daemon=True).start()
