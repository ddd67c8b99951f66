"""The utterances that a corpus reader finds, and writing them as a Kaldi data dir."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from phonrec._errors import UserError
from phonrec.formats.files import remove
from phonrec.formats.kaldi.datadir import (
    FEATURE_FILES,
    PHONE_LABELS,
    READINGS,
    TYPED_TEXT,
    WORD_LABELS,
    write_speakers,
)
from phonrec.formats.pipes import shell_word
from phonrec.formats.text import write_table
from phonrec.labels.ctm import write_ctm
from phonrec.labels.intervals import Tier


class Utterance(NamedTuple):
    id: str
    speaker: str
    audio: Path | str  # a string is a command that ends in |, or is empty if there is no audio
    words: list[str]
    recording: str = ""  # its id, if the utterance is only part of it
    start: float = 0.0
    end: float | None = None
    channel: int | None = None
    # The corpus's own labels, timed from the utterance's start.
    phones: Tier = ()
    timed_words: Tier = ()
    # Where `words` were read from typed text: that, and its choices if it has any.
    typed: str = ""
    readings: str = ""
    features: str = ""  # its entry in the corpus's own feats.scp, if that is kept

    def clipped(self, seconds: float) -> "Utterance":
        """Cut the labels at the end of the audio, which they may outlast."""
        phones, words = (
            [replace(label, end=min(label.end, seconds)) for label in tier if label.start < seconds]
            for tier in (self.phones, self.timed_words)
        )
        return self._replace(phones=phones, timed_words=words)


def wav_entry(utterance: Utterance) -> tuple[str, str]:
    """Return the recording's id and its wav.scp entry.

    Kaldi's checks allow no channel in a segments file, so a command picks the channel.
    """
    key, audio, channel = utterance.recording or utterance.id, utterance.audio, utterance.channel
    entry = audio if isinstance(audio, str) else str(audio.resolve())
    if channel is None:
        is_odd = isinstance(audio, Path) and not (entry.isprintable() and entry[-1] not in " |")
        return key, f"cat {shell_word(Path(entry))} |" if is_odd else entry
    before, name = (f"{entry} ", "-") if isinstance(audio, str) else ("", shell_word(Path(entry)))
    return f"{key}-{channel}", f"{before}phonrec audio --channel {channel} {name} - |"


def _holds(path: Path, rows: Mapping[str, str]) -> bool:
    lines = path.read_text("utf-8", "replace").split("\n")[:-1] if path.exists() else []
    return set(lines) == {f"{key} {value}" for key, value in rows.items()}


def write_data_dir(path: Path, utterances: Iterable[Utterance]) -> None:
    by_id: dict[str, Utterance] = {}
    for utterance in utterances:
        if (first := by_id.setdefault(utterance.id, utterance)) is not utterance:
            raise UserError(f"{first.audio} and {utterance.audio} share the id {first.id}")
    audio = {"wav.scp": dict(map(wav_entry, by_id.values())), "segments": {}}
    if any(u.recording for u in by_id.values()):
        audio["segments"] = {
            key: f"{wav_entry(u)[0]} {u.start:.4f} {u.end:.4f}" for key, u in by_id.items()
        }
    speaker_of = {key: u.speaker for key, u in by_id.items()}
    # Features outlive a change of transcripts, but not one of audio or speakers.
    if not all(_holds(path / n, rows) for n, rows in {**audio, "utt2spk": speaker_of}.items()):
        remove(path, *FEATURE_FILES)
    remove(path, "segments", PHONE_LABELS, WORD_LABELS, TYPED_TEXT, READINGS)
    if all(u.audio for u in by_id.values()):
        write_table(path / "wav.scp", audio["wav.scp"])
    else:
        remove(path, "wav.scp")
    if audio["segments"]:
        write_table(path / "segments", audio["segments"])
    for name, field in ((PHONE_LABELS, "phones"), (WORD_LABELS, "timed_words")):
        if labels := [
            (key, label) for key in sorted(by_id) for label in getattr(by_id[key], field)
        ]:
            write_ctm(path / name, labels)
    for name, field in ((TYPED_TEXT, "typed"), (READINGS, "readings")):
        if rows := {key: getattr(u, field) for key, u in by_id.items() if getattr(u, field)}:
            write_table(path / name, rows)
    write_table(path / "text", {key: " ".join(u.words) for key, u in by_id.items()})
    write_speakers(path, speaker_of)
