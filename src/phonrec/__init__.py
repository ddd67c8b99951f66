"""Speech recognition with phonological features.

The public surface is the `phonrec` command, the scripts and the files they write
(docs/files.md). The sub-packages are private.
"""

__version__ = "0.1.0"
__all__ = ["__version__"]
