"""NIST SPHERE audio. Faults are raised as ValueError, with their cause."""

import io
from typing import NamedTuple

import numpy as np
import soundfile

from phonrec._arrays import Array

MAGIC = b"NIST_1A"
_PCM = {1: "PCM_S8", 2: "PCM_16", 3: "PCM_24", 4: "PCM_32"}
_COMPANDED = {"ulaw": "ULAW", "mu-law": "ULAW", "alaw": "ALAW"}
_MAX_COMPRESSION = 1000  # samples in a byte; a block of silence has about 400


class Header(NamedTuple):
    size: int
    rate: int
    channels: int
    frames: int | None
    sample_bytes: int
    coding: str
    is_big_endian: bool


def parse_header(content: bytes) -> Header:
    text, has_end, _ = content[: 1 << 16].partition(b"end_head")
    _, size, *lines = [*text.decode("latin-1").splitlines(), ""]
    fields = {row[0]: row[2] for row in (line.split(maxsplit=2) for line in lines) if len(row) == 3}
    try:
        coding = fields.get("sample_coding", "pcm").strip().lower()
        header = Header(
            int(size),
            round(float(fields["sample_rate"])),
            int(fields.get("channel_count", 1)),
            int(fields["sample_count"]) if "sample_count" in fields else None,
            int(fields.get("sample_n_bytes", 2 if coding.startswith("pcm") else 1)),
            coding,
            fields.get("sample_byte_format", "01").strip().endswith("10"),
        )
    except (KeyError, ValueError, OverflowError):
        raise ValueError("its SPHERE header lacks a size, a rate or a count") from None
    if not (
        has_end and header.size > len(text) and header.channels > 0 and (header.frames or 0) >= 0
    ):
        raise ValueError("its SPHERE header is cut short, or has an impossible size or count")
    return header


def _decompressed(header: Header, content: bytes) -> Array:
    body = content[header.size :]
    if header.frames is None or header.frames * header.channels > _MAX_COMPRESSION * len(body):
        raise ValueError("it is cut short, or its header has an impossible sample count")
    if header.coding.startswith("pcm"):
        from phonrec.formats.shorten import decompress  # imports Numba

        return decompress(body, header.frames, header.channels).astype(np.float32)
    import desphere

    try:
        fields = desphere.SphereHeader.parse(
            content.partition(b"end_head")[0].ljust(header.size - 10) + b"\nend_head\n"
        )
        desphere.transcode(fields, body, wav := io.BytesIO())
    except desphere.DesphereError as error:
        raise ValueError(str(error)) from None
    return soundfile.read(io.BytesIO(wav.getvalue()), dtype="int16", always_2d=True)[0].astype(
        np.float32
    )


def read_samples(header: Header, content: bytes) -> Array:
    """By frame and channel, on the scale of 16-bit integers."""
    kind, _, compression = header.coding.partition(",")
    if compression.startswith("embedded-shorten"):
        return _decompressed(header, content)
    if content.startswith(b"ajkg", header.size):
        raise ValueError("its samples are shortened, and its header does not say so")
    subtype = _PCM.get(header.sample_bytes) if kind == "pcm" else _COMPANDED.get(kind)
    if compression or not subtype or (kind != "pcm" and header.sample_bytes != 1):
        raise ValueError(f"its coding, {header.coding} of {header.sample_bytes} bytes, is unknown")
    frame_bytes = header.sample_bytes * header.channels
    present = max(len(content) - header.size, 0) // frame_bytes
    if (frames := present if header.frames is None else header.frames) > present:
        raise ValueError(f"it is cut short, at {present} of {frames} samples")
    body = io.BytesIO(content[header.size : header.size + frames * frame_bytes])
    layout = {"channels": header.channels, "samplerate": header.rate, "subtype": subtype}
    endian = "BIG" if header.is_big_endian else "LITTLE"
    return (
        32768
        * soundfile.read(
            body, format="RAW", endian=endian, dtype="float32", always_2d=True, **layout
        )[0]
    )
