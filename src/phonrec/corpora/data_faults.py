"""Everything that is wrong with a data dir, found without stopping at the first fault."""

from collections.abc import Container, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import mode
from typing import NamedTuple

from phonrec._errors import UserError, some
from phonrec.audio.reading import read_audio, warn_of_doubts
from phonrec.formats.kaldi.ark import load_matrix
from phonrec.formats.kaldi.datadir import MAX_OVERSHOOT, parse_segment
from phonrec.formats.kaldi.places import anchored
from phonrec.formats.text import Line, read_lines, split_key
from phonrec.jobs.workers import available_cores

BY_UTTERANCE = ("utt2spk", "text", "segments", "feats.scp", "utt2dur", "utt2num_frames")
BY_SPEAKER = ("spk2utt", "spk2gender", "cmvn.scp")
RESERVED = ("<s>", "</s>", "#0")
_ONE_FIELD = {
    "utt2spk": "speaker",
    "spk2gender": "gender",
    "utt2dur": "duration",
    "utt2num_frames": "length",
}


class Fault(NamedTuple):
    message: str
    table: str = ""
    spoils: str = ""  # the key whose entry cannot be used


def _at(line: Line, message: str, spoils: str = "") -> Fault:
    return Fault(str(line.error(message)), line.path.name, spoils)


def _entry_fault(name: str, line: Line) -> str:
    fields = line.fields()
    if name in _ONE_FIELD and len(fields) != 1:
        return f"write an id and one {_ONE_FIELD[name]}"
    if name == "spk2gender" and fields[0].lower() not in ("m", "f"):
        return "a gender is m or f"
    if name in ("utt2dur", "utt2num_frames") and not fields[0].replace(".", "", 1).isdecimal():
        return f"the {_ONE_FIELD[name]} must be a number, 0 or more"
    if name == "wav.scp" and line.text.startswith("~"):
        return "write the path in full, without ~"
    return "nothing follows the id" if not fields and name != "text" else ""


class _Recording(NamedTuple):
    rate: int
    channels: int
    duration: float
    doubt: str


def _listen(line: Line) -> _Recording | UserError:
    try:
        audio = read_audio(line.text)
    except UserError as error:
        return error
    return _Recording(audio.rate, audio.samples.shape[1], audio.duration, audio.doubt)


class Survey:
    """A data dir's tables, each with the first line of every key, and the faults in them."""

    def __init__(self, path: Path, unchecked: Container[str] = ()) -> None:
        """The files named in `unchecked` are taken to be absent."""
        if not path.is_dir():
            raise UserError(f"{path} is not a folder; name a data dir")
        self.path, self.faults = path, list[Fault]()
        self.tables: dict[str, dict[str, Line]] = {}
        self.unreadable: list[str] = []
        for name in (*BY_UTTERANCE, "wav.scp", *BY_SPEAKER):
            try:
                if (path / name).exists() and name not in unchecked:
                    self.tables[name] = self._read(name)
            except UserError as error:
                self.unreadable.append(str(error))
        self.faults += [
            *map(Fault, self.unreadable),
            *self._segment_faults(),
            *self._disagreements(),
        ]

    def _read(self, name: str) -> dict[str, Line]:
        table: dict[str, Line] = {}
        previous = ""
        for key, line in map(split_key, read_lines(self.path / name)):
            if key in table:
                conflicts = table[key].fields() != line.fields()
                self.faults.append(
                    _at(line, f"'{key}' is already on line {table[key].number}", key * conflicts)
                )
            elif key < previous:
                self.faults.append(
                    _at(line, f"'{key}' comes before '{previous}' in byte order; sort the file")
                )
            if fault := _entry_fault(name, line):
                self.faults.append(_at(line, f"'{key}': {fault}", key))
            if name == "text" and (
                reserved := [word for word in line.fields() if word in RESERVED]
            ):
                self.faults.append(_at(line, f"{reserved[0]} is reserved; remove it"))
            table.setdefault(previous := key, line)
        return table

    def spoiled(self, name: str) -> set[str]:
        return {fault.spoils for fault in self.faults if fault.table == name}

    @property
    def speaker_of(self) -> dict[str, str]:
        return {
            key: line.fields()[0]
            for key, line in self.tables.get("utt2spk", {}).items()
            if line.text
        }

    @property
    def by_utterance(self) -> list[str]:
        names = BY_UTTERANCE if "segments" in self.tables else (*BY_UTTERANCE, "wav.scp")
        return [name for name in names if name in self.tables]

    def _segment_faults(self) -> Iterator[Fault]:
        for key, line in (
            self.tables.get("segments", {}).items() if "wav.scp" in self.tables else ()
        ):
            try:
                parse_segment(line, self.tables["wav.scp"])
            except UserError as error:
                yield Fault(str(error), "segments", key)

    def _disagreements(self) -> Iterator[Fault]:
        if not (owners := self.tables.get("utt2spk")):
            return
        speaker_of = self.speaker_of
        speakers = {speaker: owners[key] for key, speaker in reversed(speaker_of.items())}
        for names, wanted in ((self.by_utterance, owners), (BY_SPEAKER, speakers)):
            for name in filter(self.tables.__contains__, names):
                own = self.tables[name]
                yield from (
                    _at(line, f"'{key}' is not in {name}")
                    for key, line in wanted.items()
                    if key not in own
                )
                yield from (
                    _at(line, f"'{key}' is not in utt2spk")
                    for key, line in own.items()
                    if key not in wanted
                )
        spoken: dict[str, set[str]] = {}
        for key, speaker in speaker_of.items():
            spoken.setdefault(speaker, set()).add(key)
        for speaker, line in self.tables.get("spk2utt", {}).items():
            if speaker in spoken and (odd := spoken[speaker] ^ set(line.fields())):
                yield _at(
                    line, f"this and utt2spk disagree on whether {speaker} says {some(sorted(odd))}"
                )

    def audio_faults(self) -> Iterator[Fault]:
        lines = {
            k: line
            for k, line in self.tables.get("wav.scp", {}).items()
            if k not in self.spoiled("wav.scp")
        }
        with ThreadPoolExecutor(available_cores()) as pool:
            heard = dict(zip(lines, pool.map(_listen, lines.values()), strict=True))
        sound = {key: one for key, one in heard.items() if isinstance(one, _Recording)}
        yield from (_at(lines[key], str(one)) for key, one in heard.items() if key not in sound)
        warn_of_doubts({lines[key].text: one.doubt for key, one in sound.items()})
        usual = mode(one.rate for one in sound.values()) if sound else 0
        for key, one in sound.items():
            if one.rate != usual:
                yield _at(
                    lines[key], f"{lines[key].text} is at {one.rate} Hz, and most others at {usual}"
                )
            if not one.duration:
                yield _at(lines[key], f"{lines[key].text} has no samples")
        yield from self._overruns(sound)

    def _overruns(self, recordings: Mapping[str, _Recording]) -> Iterator[Fault]:
        spoiled = self.spoiled("segments")
        for key, line in self.tables.get("segments", {}).items():
            if key not in spoiled and (one := recordings.get(line.fields()[0])):
                _, start, end, channel, recording = parse_segment(line, self.tables["wav.scp"])
                if start >= one.duration or (end or 0) > one.duration + MAX_OVERSHOOT:
                    yield _at(
                        line, f"'{key}' runs past {recording}, which lasts {one.duration:.2f} s"
                    )
                if (channel or 0) >= one.channels:
                    yield _at(line, f"{recording} has {one.channels} channel(s), counted from 0")

    def feature_faults(self) -> Iterator[Fault]:
        table = self.tables.get("feats.scp", {})
        places = anchored({key: line.text for key, line in table.items()}, self.path)
        for key, line in table.items():
            try:
                frames = len(load_matrix(places[key])) if line.text else None
            except UserError as error:
                yield _at(line, str(error))
                continue
            listed = self.tables.get("utt2num_frames", {}).get(key)
            if listed and frames is not None and listed.text != str(frames):
                yield _at(listed, f"'{key}' has {frames} frames of features")
