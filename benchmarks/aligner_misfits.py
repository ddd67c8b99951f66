"""How well `phonrec align` copes with texts that do not fit their recordings.

usage: aligner_misfits.py MODEL DATA_DIR NEW_DIR [clips | hour | words | cues]...

DATA_DIR has 16 kHz utterances and their texts. `clips` gives each one the text of the next in
length. `hour` joins them, over and over, into one recording, whose text lacks every tenth sentence
and has one sentence in fifty that is not said. `words` adds one word, and then three, to each text;
then it keeps the texts and makes the speech fast and reverberant, which needs sox. `cues` joins ten
minutes, and cuts their text into subtitles whose times are exact, a second off, or off at random.
"""

import itertools
import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import soundfile
from scipy.signal import fftconvolve

from phonrec.audio.reading import read_audio
from phonrec.formats.files import write_lines
from phonrec.formats.kaldi.datadir import DataDir
from phonrec.formats.text import write_table

RATE, NEAR = 16000, 0.05


def table(path: Path) -> pd.DataFrame:
    rows = pd.read_csv(path, sep="\t", keep_default_na=False)
    return rows.assign(word=rows.word.str.lower()) if "word" in rows else rows


def align(model: str, source: Path, out: Path) -> None:
    process = subprocess.Popen(["phonrec", "align", "--nj", "1", model, source, out])
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"phonrec align failed on {source}")
    print(f"{out.name}: {usage.ru_utime + usage.ru_stime:.0f} CPU s, {usage.ru_maxrss >> 10} MB")


def summary(out: Path) -> str:
    verdicts, odd = table(out / "fit.tsv").verdict, table(out / "mismatches.tsv")
    num_unsaid = sum(len(text.split()) for text in odd[odd.kind == "unsaid"].text)
    return f"{verdicts.value_counts().to_dict()}; {num_unsaid} words marked unsaid"


def share_near(truth: pd.DataFrame, found: pd.DataFrame) -> float:
    """Return the share of the true words that are found with both ends within 50 ms."""
    found = found.assign(began=found.start).sort_values("start")
    both = pd.merge_asof(truth, found, on="start", by="word", direction="nearest")
    return (np.maximum(abs(both.start - both.began), abs(both.end_x - both.end_y)) <= NEAR).mean()


def write_data(folder: Path, data: DataDir, texts: dict[str, str], wavs: dict[str, Path]) -> None:
    write_table(folder / "text", texts)
    write_table(folder / "wav.scp", {k: wavs.get(k, data.segments[k].source) for k in texts})
    write_table(folder / "utt2spk", data.speaker_of)


def clips(model: str, data: DataDir, folder: Path) -> None:
    keys = sorted(data.text, key=lambda key: len(" ".join(data.text[key])))
    others = dict(zip(keys, [*keys[1:], keys[-2]], strict=True))
    write_data(folder / "swapped", data, {k: " ".join(data.text[others[k]]) for k in keys}, {})
    align(model, folder / "swapped", folder / "wrong")
    for name in ("right", "wrong"):
        fit = table(folder / name / "fit.tsv")
        spread = np.percentile(fit.score, [0, 1, 3, 50, 97, 99, 100]).round(2)
        print(f"{name}: {summary(folder / name)}")
        print(f"  scores at 0, 1, 3, 50, 97, 99 and 100%: {spread}")


def hour(model: str, data: DataDir, folder: Path) -> None:
    alone = dict(list(table(folder / "right/words.tsv").groupby("utterance")))
    keys, lines, expected, left_out, unsaid, at = sorted(alone), [], [], [], 0, 0.0
    (folder / "joined").mkdir(exist_ok=True)
    with soundfile.SoundFile(folder / "joined/hour.wav", "w", RATE, 1, "PCM_16") as sound:
        for index, key in enumerate(itertools.cycle(keys)):
            if at >= 3600:
                break
            sound.write(samples := read_audio(data.segments[key].source).samples / 32768)
            words = alone[key].assign(start=alone[key].start + at, end=alone[key].end + at)
            if index % 10 == 3:
                left_out.append((words.start.min(), words.end.max()))
            else:
                lines.append(" ".join(words.word))
                expected.append(words)
            if index % 50 == 27:
                lines.append(" ".join(alone[keys[(index + len(keys) // 2) % len(keys)]].word))
                unsaid += len(lines[-1].split())
            at += len(samples) / RATE
    write_lines(folder / "joined/hour.txt", lines)
    align(model, folder / "joined", folder / "hour")
    found, truth = table(folder / "hour/words.tsv"), pd.concat(expected)
    print(f"{share_near(truth, found):.2%} of {len(truth)} words have both ends within 50 ms")
    odd = table(folder / "hour/mismatches.tsv")
    gaps = odd[odd.kind == "left out"]
    covered = [(gaps.end.clip(a, b) - gaps.start.clip(a, b)).sum() / (b - a) for a, b in left_out]
    print(f"{sum(share > 0.8 for share in covered)} of {len(left_out)} left-out sentences marked")
    marked = odd[odd.kind == "unsaid"].text.str.split().str.len().sum()
    print(f"{len(gaps)} stretches marked left out; {marked} words marked unsaid, of {unsaid} added")


def fast_in_a_room(source: Path | str, random: np.random.Generator) -> np.ndarray:
    """Return the speech 1.4 times as fast, in a room that rings for 0.4 to 0.9 s."""
    raw = ["-t", "f32", "-r", str(RATE), "-c", "1", "-"]
    samples = (read_audio(source).samples / 32768).astype(np.float32).tobytes()
    command = ["sox", "-V1", *raw, *raw, "tempo", "-s", "1.4"]
    fast = subprocess.run(command, input=samples, capture_output=True, check=True).stdout
    decay = np.logspace(0, -3, round(random.uniform(0.4, 0.9) * RATE))
    echoes = random.normal(size=len(decay)) * decay / np.linalg.norm(decay)
    ringing = fftconvolve(np.frombuffer(fast, np.float32), np.append(1, echoes))
    return 0.7 * ringing / np.abs(ringing).max()


def words(model: str, data: DataDir, folder: Path) -> None:
    random = np.random.default_rng(0)
    all_words = [word for text in data.text.values() for word in text]
    for count in (1, 3):
        texts = {}
        for key, text in data.text.items():
            at, first = random.integers(len(text) + 1), random.integers(len(all_words) - count)
            texts[key] = " ".join([*text[:at], *all_words[first : first + count], *text[at:]])
        write_data(folder / f"with_{count}", data, texts, {})
        align(model, folder / f"with_{count}", folder / f"added_{count}")
        print(f"  {summary(folder / f'added_{count}')}, of {count * len(texts)} added")
    wavs = {key: (folder / "room" / f"{key}.wav").resolve() for key in data.text}
    write_data(folder / "room", data, {k: " ".join(text) for k, text in data.text.items()}, wavs)
    for key, path in wavs.items():
        soundfile.write(path, fast_in_a_room(data.segments[key].source, random), RATE)
    align(model, folder / "room", folder / "fast")
    print(f"  {summary(folder / 'fast')}, of {len(all_words)} that were said")


def clock(seconds: float) -> str:
    return f"00:{int(max(seconds, 0) // 60):02}:{max(seconds, 0) % 60:06.3f}"


def cues(model: str, data: DataDir, folder: Path) -> None:
    alone = list(table(folder / "right/words.tsv").groupby("utterance"))
    random, sounds, expected, at = np.random.default_rng(0), [], [], 0.0
    for key, words in alone[:: math.ceil(len(alone) / 100)]:
        sounds.append(read_audio(data.segments[key].source).samples / 32768)
        expected.append(words.assign(start=words.start + at, end=words.end + at))
        at += len(sounds[-1]) / RATE
    truth = pd.concat(expected)
    cuts = [0, *(n for n in random.integers(1, 13, len(truth)).cumsum() if n < len(truth))]
    parts = [truth.iloc[first:last] for first, last in itertools.pairwise([*cuts, len(truth)])]
    errors = {"exact": 0, "late": 1, "early": -1, "random": random.uniform(-1, 1, len(parts))}
    errors["slightly_off"] = random.uniform(-0.15, 0.15, len(parts))
    for name, error in errors.items():
        lines = ["WEBVTT"]
        for part, off in zip(parts, np.broadcast_to(error, len(parts)), strict=True):
            start, end = part.start.min() + off, max(part.end.max() + off, 0.1)
            lines += ["", f"{clock(start)} --> {clock(end)}", " ".join(part.word)]
        write_lines(folder / f"subtitles_{name}/talk.vtt", lines)
        soundfile.write(folder / f"subtitles_{name}/talk.wav", np.concatenate(sounds), RATE)
        align(model, folder / f"subtitles_{name}", folder / name)
        share = share_near(truth, table(folder / name / "words.tsv"))
        print(f"  {share:.2%} of {len(truth)} words within 50 ms; {summary(folder / name)}")


if __name__ == "__main__":
    if len(sys.argv) < 4:
        sys.exit(__doc__)
    model_name, data_dir, new_dir, *chosen = sys.argv[1:]
    align(model_name, Path(data_dir), Path(new_dir, "right"))
    for trial in (clips, hour, words, cues):
        if trial.__name__ in chosen or not chosen:
            trial(model_name, DataDir(Path(data_dir)), Path(new_dir))
