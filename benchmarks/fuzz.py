"""Give every parser damaged files, and list crashes, slow reads and large allocations.

usage: fuzz.py SECONDS_FOR_EACH [KIND...]
"""

import itertools
import logging
import random
import resource
import signal
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests/helpers"))
import parsers

_SLOW, _MOST_BYTES = 2, 2 << 30


class _TooSlowError(BaseException):
    pass


def _interrupt(*_: object) -> None:
    raise _TooSlowError


def fuzz(kind: str, seconds: float, folder: Path) -> tuple[int, dict[str, int]]:
    """How many files were tried, and the first seed of each fault."""
    whole, faults, end = parsers.sound_file(kind), dict[str, int](), time.monotonic() + seconds
    parsers.read(kind, whole, folder)
    for seed in itertools.takewhile(lambda _: time.monotonic() < end, itertools.count()):
        signal.alarm(_SLOW)
        try:
            parsers.read(kind, parsers.damaged(whole, random.Random(seed)), folder)
        except (Exception, _TooSlowError) as error:
            frames = traceback.extract_tb(error.__traceback__)
            last = [frame for frame in frames if "phonrec" in Path(frame.filename).parts][-1]
            faults.setdefault(
                f"{Path(last.filename).name}:{last.lineno} {type(error).__name__}", seed
            )
        signal.alarm(0)
    return seed + 1, faults


def main() -> int:
    logging.disable()
    warnings.simplefilter("error", RuntimeWarning)
    signal.signal(signal.SIGALRM, _interrupt)
    resource.setrlimit(resource.RLIMIT_DATA, (_MOST_BYTES, _MOST_BYTES))
    tried = found = 0
    with tempfile.TemporaryDirectory() as folder:
        for kind in sys.argv[2:] or parsers.PARSERS:
            count, faults = fuzz(kind, float(sys.argv[1]), Path(folder))
            tried, found = tried + count, found + len(faults)
            for fault, seed in faults.items():
                print(f"{kind}, seed {seed}: {fault}", flush=True)
    print(f"{tried} files, {found} fault(s)")
    return int(found > 0)


if __name__ == "__main__":
    sys.exit(main())
