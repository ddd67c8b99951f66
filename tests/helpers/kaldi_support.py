"""Helpers of the tests of exchange with Kaldi."""


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}
