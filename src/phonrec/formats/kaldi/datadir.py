"""Kaldi data directories."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from phonrec._errors import UserError, require, some
from phonrec.formats.files import copy_present, is_present, remove
from phonrec.formats.kaldi import ark
from phonrec.formats.kaldi.places import anchored
from phonrec.formats.ratings import GROUPS
from phonrec.formats.store import MODEL_FILE
from phonrec.formats.text import Line, is_count, read_table, write_table
from phonrec.formats.transcripts import spoken_words

MFCC_CONFIG = "conf/mfcc.conf"  # how the features were made; Kaldi keeps it here too
TRAINING_STATS = "conf/cmvn.ark"  # in a model's directory
MFCC_FRONT_END = (MFCC_CONFIG, TRAINING_STATS)
# Any other front end has this record, and perhaps a copy of a model with its own front end.
FRONT_END_RECORD, EXTRACTOR_DIR = "conf/derivation.json", "conf/extractor"
ENCODER_PROJECTION = "conf/encoder.npz"
SOURCE_NAME = "conf/source.txt"  # of the model from which those on these features start
EXTRACTOR_FILES = (MODEL_FILE, MFCC_CONFIG, FRONT_END_RECORD, ENCODER_PROJECTION, TRAINING_STATS)
DERIVATION_FILES = (
    FRONT_END_RECORD,
    ENCODER_PROJECTION,
    SOURCE_NAME,
    *(f"{EXTRACTOR_DIR}/{name}" for name in EXTRACTOR_FILES),
)
FRONT_END_FILES = (MFCC_CONFIG, *DERIVATION_FILES)
FRAME_SHIFT, FRAME_OFFSET = TIMING_FILES = ("frame_shift", "frame_offset")
# cmvn.scp is Kaldi's, over all frames. These are what lets models hear speech without its pauses.
PAUSES, ZEROS, SPEECH_CMVN = "pauses", "zeros", "speech_cmvn.scp"
FEATURE_FILES = (
    *("feats.scp", "cmvn.scp", "utt2num_frames", "utt2dur"),
    *(PAUSES, ZEROS, SPEECH_CMVN, *TIMING_FILES),
)
TYPED_TEXT, READINGS = "text.typed", "readings"
PHONE_LABELS, WORD_LABELS = "phones.ctm", "words.ctm"
UTTERANCE_LANGUAGES = "utt2lang"
MAX_OVERSHOOT = 0.5  # seconds that a segment may run past its recording, as in Kaldi
_DATA_STAGE = "stage 0 (data preparation)"
_FEATURE_STAGE = "stage 2 (steps/make_mfcc.sh)"


class Segment(NamedTuple):
    source: str  # the recording's wav.scp entry
    start: float = 0.0
    end: float | None = None
    channel: int | None = None
    recording: str = ""


@dataclass(frozen=True)
class DataDir:
    """Reads each table when first asked, and checks it against utt2spk."""

    path: Path

    @property
    def name(self) -> str:
        return self.path.resolve().name

    @cached_property
    def speaker_of(self) -> dict[str, str]:
        table = read_table(require(self.path / "utt2spk", _DATA_STAGE))
        if not table:
            raise UserError(f"{self.path / 'utt2spk'} is empty; list at least one utterance")
        for line in table.values():
            if len(line.fields()) != 1:
                raise line.error("write an utterance id and one speaker id")
        return {utterance: table[utterance].fields()[0] for utterance in sorted(table)}

    @cached_property
    def text(self) -> dict[str, list[str]]:
        table = self._table("text", _DATA_STAGE)
        return {key: spoken_words(line) for key, line in table.items()}

    @cached_property
    def segments(self) -> dict[str, Segment]:
        if not is_present(self.path / "segments"):
            table = self._table("wav.scp", _DATA_STAGE)
            return {key: Segment(line.text) for key, line in table.items()}
        recordings = read_table(require(self.path / "wav.scp", _DATA_STAGE))
        table = self._table("segments", _DATA_STAGE)
        return {key: parse_segment(line, recordings) for key, line in table.items()}

    @cached_property
    def features(self) -> dict[str, str]:
        table = self._table("feats.scp", _FEATURE_STAGE)
        return anchored({key: line.text for key, line in table.items()}, self.path)

    @cached_property
    def cmvn(self) -> dict[str, str]:
        path = require(self.path / "cmvn.scp", "stage 2 (steps/compute_cmvn_stats.sh)")
        table = ark.read_scp(path)
        if missing := sorted(set(self.speaker_of.values()) - set(table)):
            raise UserError(f"{path} lacks {some(missing)}; rerun steps/compute_cmvn_stats.sh")
        return table

    @cached_property
    def num_frames(self) -> dict[str, int]:
        if not (self.path / "utt2num_frames").exists():
            return {key: len(ark.load_matrix(place)) for key, place in self.features.items()}
        table = self._table("utt2num_frames", _FEATURE_STAGE)
        return {key: int(line.number_in(line.text, "a length")) for key, line in table.items()}

    @cached_property
    def durations(self) -> dict[str, float]:
        """Those that utt2dur has."""
        table = read_table(self.path / "utt2dur") if is_present(self.path / "utt2dur") else {}
        return {key: line.number_in(line.text, "a duration") for key, line in table.items()}

    def _table(self, name: str, made_by: str) -> dict[str, Line]:
        path = self.path / name
        utterances = self.speaker_of
        table = read_table(require(path, made_by))
        if missing := [key for key in utterances if key not in table]:
            raise UserError(f"{path} lacks {some(missing)}; add them, or remove them from utt2spk")
        for key, line in table.items():
            if key not in utterances:
                raise line.error(f"'{key}' is not in utt2spk; add it there, or remove this line")
        return {key: table[key] for key in utterances}


def parse_segment(line: Line, recordings: Mapping[str, Line]) -> Segment:
    name, *numbers = line.fields() or [""]
    if len(numbers) not in (2, 3) or not all(map(is_count, numbers[2:])):
        raise line.error("write an utterance id, a recording id, and start and end in seconds")
    if name not in recordings:
        raise line.error(f"recording '{name}' is not in wav.scp; add it there")
    start, end = (line.number_in(field, "a time") for field in numbers[:2])
    if not 0 <= start < (1e9 if end == -1 else end) <= 1e9:
        raise line.error("the start must be 0 or more and before the end")
    channel = int(numbers[2]) if numbers[2:] else None
    return Segment(recordings[name].text, start, None if end == -1 else end, channel, name)


def write_speakers(path: Path, speaker_of: Mapping[str, str]) -> None:
    spoken = defaultdict(list)
    for utterance in sorted(speaker_of):
        spoken[speaker_of[utterance]].append(utterance)
    write_table(path / "utt2spk", speaker_of)
    write_table(path / "spk2utt", {speaker: " ".join(ids) for speaker, ids in spoken.items()})


def copy_data_dir(
    source: DataDir, target: Path, utterances: Iterable[str], features: bool = True
) -> None:
    if source.path.resolve() == target.resolve():
        raise UserError(f"{target} is also the input; name a new data dir for the output")
    speaker_of = {utterance: source.speaker_of[utterance] for utterance in utterances}
    keys = {
        name: set(speaker_of) for name in ("text", TYPED_TEXT, "segments", "wav.scp", "utt2dur")
    }
    keys |= {name: set(speaker_of.values()) for name in ("spk2gender", GROUPS)}
    if features:
        keys |= dict.fromkeys(("feats.scp", "utt2num_frames", PAUSES, ZEROS), keys["text"])
        keys |= dict.fromkeys(("cmvn.scp", SPEECH_CMVN), keys["spk2gender"])
    if is_present(source.path / "segments"):
        segments = read_table(source.path / "segments")
        keys["wav.scp"] = {field for u in speaker_of for field in segments[u].fields()[:1]}
    remove(target, *keys, *FEATURE_FILES, *DERIVATION_FILES)
    write_speakers(target, speaker_of)
    if features:
        copy_present(source.path, target, (*FRONT_END_FILES, *TIMING_FILES))
    for name, wanted in keys.items():
        if (source.path / name).exists():
            table = read_table(source.path / name)
            kept = {key: table[key].text for key in wanted if key in table}
            write_table(target / name, anchored(kept, source.path) if ".scp" in name else kept)
