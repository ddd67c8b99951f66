"""Small corpora in the layouts of lhotse, NeMo, Hugging Face and Common Voice."""

import gzip
import json
import zlib

import numpy as np
import soundfile

RATE = 4000


def record(path, seconds=1.0, channels=1):
    """Write noise that no other file has, and return its samples as (num_frames, channels)."""
    random = np.random.default_rng(zlib.crc32(str(path).encode()))
    samples = random.integers(-9000, 9000, (round(seconds * RATE), channels), dtype=np.int16)
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, samples, RATE, format="WAV")
    return samples


def write_json(path, records):
    """A .json file gets one indented list, and any other a line for each record."""
    is_list = path.name.removesuffix(".gz").endswith(".json")
    text = json.dumps(records, indent=2) if is_list else json_lines(records)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(gzip.compress(text.encode()) if path.suffix == ".gz" else text.encode())


def json_lines(records):
    return "".join(f"{r if isinstance(r, str) else json.dumps(r)}\n" for r in records)


def recording(key, *sources, seconds=3.0, **more):
    """Each source is a type, its channels and its path or command."""
    return {
        "id": key,
        "sources": [{"type": t, "channels": c, "source": str(s)} for t, c, s in sources],
        "sampling_rate": RATE,
        "num_samples": round(seconds * RATE),
        "duration": seconds,
        **more,
    }


def supervision(key, recording_id, start, duration, text, speaker, channel=0):
    times = {"start": start, "duration": duration, "channel": channel}
    return {"id": key, "recording_id": recording_id, **times, "text": text, "speaker": speaker}


def cut(recorded, start, duration, *supervisions, channel=0):
    times = {"start": start, "duration": duration, "channel": channel}
    parts = {"supervisions": supervisions, "recording": recorded}
    return {"id": f"cut{start}", **times, **parts, "type": "MonoCut"}
