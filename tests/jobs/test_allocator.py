import platform
import sys

import pytest
from support import call

PAGE_FAULTS_OF_A_SECOND_BLOCK = """
import resource, threading
from phonrec.cli.running import set_up_process
from phonrec.jobs.allocator import keep_freed_memory

def take_twice():
    for _ in range(2):
        before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
        bytearray(100 << 20)
    print(resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before)

set_up_process()
keep_freed_memory()
threading.Thread(target=take_twice).start()
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="needs glibc")
def test_a_thread_gets_a_large_freed_block_again():
    """A new block would fault once for each page: 50 times with huge ones, or else 25,600."""
    assert int(call(sys.executable, "-c", PAGE_FAULTS_OF_A_SECOND_BLOCK).stdout) < 25
