"""`phonrec transcribe`, `align` and `detect`."""

import logging
import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from phonrec._errors import UserError, some
from phonrec._options import Options, option
from phonrec.features.clips import Clip, by_speaker, clips_of, find_clips, name_files
from phonrec.formats.audio import read_duration
from phonrec.formats.claims import claim
from phonrec.formats.files import file_stem, is_audio, write_bytes, write_lines
from phonrec.formats.htk.mlf import file_name_of, mlf_lines
from phonrec.formats.kaldi.ark import write_ark
from phonrec.formats.kaldi.datadir import PHONE_LABELS, WORD_LABELS, DataDir
from phonrec.gmm.alignment_dir import UNALIGNED_FILE
from phonrec.inference import outputs
from phonrec.inference.aligning import align_speaker
from phonrec.inference.detecting import detect_speaker
from phonrec.inference.model_dir import ModelDir
from phonrec.inference.transcribing import has_times, transcribe_speaker
from phonrec.jobs.shards import split_evenly
from phonrec.jobs.workers import JobOptions, Workers, available_cores, counted_as
from phonrec.phonology.tables import LANGUAGES
from phonrec.text.recordings import read_recordings

log = logging.getLogger(__name__)
T = TypeVar("T")
Task = Callable[[ModelDir, Sequence[Clip]], list[T]]
_CLAIMS = ".phonrec.json"
_MLF = "aligned.mlf"


@dataclass(frozen=True)
class _Listening(Options):
    channel: int | None = option(
        None, "the channel to hear, from 0; all together if unset", least=0
    )
    nj: int = option(available_cores(), "number of parallel jobs", least=1)


@dataclass(frozen=True)
class _Recordings(_Listening):
    same_speaker: bool = option(False, "adapt to all the recordings together; it helps short ones")
    textgrid: Path | None = option(None, "folder for a TextGrid of each recording")

    def clips(self, audio: Sequence[Path]) -> list[Clip]:
        clips = find_clips(audio)
        return [clip._replace(speaker="") for clip in clips] if self.same_speaker else clips


def _work(speakers: Sequence[Sequence[Clip]], task: Task[T], model: ModelDir) -> dict[str, T]:
    done: dict[str, T] = {}
    for clips in speakers:
        with counted_as(len(clips)):
            done |= dict(zip((clip.id for clip in clips), task(model, clips), strict=True))
    return done


def _run(
    task: Task[T], model: ModelDir, clips: list[Clip], options: _Listening
) -> list[tuple[Clip, T]]:
    clips = [c._replace(channel=options.channel) if c.channel is None else c for c in clips]
    for clip in clips:  # so that a wrong path shows before the work, not after
        if isinstance(clip.source, Path):
            read_duration(clip.source)
    shards = split_evenly(by_speaker(clips), options.nj, len)
    with (
        tempfile.TemporaryDirectory(prefix="phonrec-") as folder,
        Workers(JobOptions(nj=len(shards)), Path(folder)) as workers,
    ):
        parts = workers.map(_work, shards, task, model, progress=("listening", len(clips)))
    done = {key: result for part in parts for key, result in part.items()}
    return [(clip, done[clip.id]) for clip in clips]


def _claim_each(folder: Path | None, keys: Sequence[str], ending: str) -> dict[str, Path]:
    """The paths of a file for each id. A folder of recordings may hold the user's own TextGrids."""
    if folder is None:
        return {}
    names = {key: file_stem(key) + ending for key in keys}
    claim(folder, names.values(), _CLAIMS)
    return {key: folder / name for key, name in names.items()}


def _check_output(path: Path | None) -> None:
    """An option that is left without its value takes the next argument, often a recording."""
    if path and (is_audio(path) or path.is_dir()):
        raise UserError(f"{path} is a recording or a folder; name a file for the output")


@dataclass(frozen=True)
class TranscribeOptions(_Recordings):
    ctm: Path | None = option(None, "file for the words with their times and confidences")
    graph: Path | None = option(None, "a graph directory to use in place of MODEL_DIR/graph")


def transcribe(model_dir: Path, *audio: Path, options: TranscribeOptions) -> None:
    """Print the words of each recording after its name, as Kaldi text.

    MODEL_DIR is a recogniser's folder, such as exp/best or exp/tri3. Each AUDIO is a recording of
    any length, a folder of them, or a data dir.
    """
    model, clips = ModelDir(model_dir, graph=options.graph), options.clips(audio)
    if (options.ctm or options.textgrid) and not has_times(model):
        raise UserError(f"{model_dir} gives no word times; leave out --ctm and --textgrid")
    _check_output(options.ctm)
    textgrids = _claim_each(options.textgrid, [clip.id for clip in clips], ".TextGrid")
    heard = {clip.id: one for clip, one in _run(transcribe_speaker, model, clips, options)}
    for key, path in textgrids.items():
        outputs.write_tiers(path, {"words": heard[key].words}, heard[key].duration)
    if options.ctm:
        outputs.write_ctm(options.ctm, {key: one.words for key, one in heard.items()})
    for key, one in heard.items():
        print(f"{key} {one.text}".rstrip())


@dataclass(frozen=True)
class AlignOptions(_Listening):
    lang: Path | None = option(None, "a lang directory to use in place of the model's lexicon")
    language: str | None = option(
        None, "in which numbers are read, if not the lexicon's", choices=LANGUAGES
    )


def _transcribed(data_dir: Path, model: ModelDir) -> list[Clip]:
    if (data_dir / "utt2spk").exists() or (data_dir / "wav.scp").exists():
        data = DataDir(data_dir)
        return [clip._replace(words=data.text[clip.id]) for clip in clips_of(data)]
    utterances = read_recordings(data_dir, model.language)
    named = name_files([Path(one.audio) for one in utterances])
    return [
        c._replace(speaker=u.speaker, words=u.words) for c, u in zip(named, utterances, strict=True)
    ]


def align(model_dir: Path, data_dir: Path, out_dir: Path, *, options: AlignOptions) -> None:
    """Find when each word and phone is said, and write that as CTM, MLF and TextGrids.

    DATA_DIR is a data dir with a text, or a folder of recordings with a .txt or .lab beside each.
    They may be of any length. OUT_DIR gets words.ctm, phones.ctm, aligned.mlf, textgrid/, and
    unaligned.txt with the utterances whose words do not fit.
    """
    model = ModelDir(model_dir, lang=options.lang, language=options.language)
    clips = _transcribed(data_dir, model)
    if (out_dir / "utt2spk").exists():
        raise UserError(
            f"{out_dir} is a data dir, whose labels these would become; name a new folder"
        )
    for clip in clips:
        file_name_of(clip.id, "lab")  # refuses an id that an MLF cannot hold
    claim(out_dir, [WORD_LABELS, PHONE_LABELS, _MLF, UNALIGNED_FILE], _CLAIMS)
    textgrids = _claim_each(out_dir / "textgrid", [clip.id for clip in clips], ".TextGrid")
    names = sorted({clip.recording for clip in clips} - {""})
    recordings = _claim_each(out_dir / "recordings" if names else None, names, ".TextGrid")
    done = _run(align_speaker, model, clips, options)
    aligned, failed = {c.id: one for c, one in done if one}, [c.id for c, one in done if not one]
    write_lines(out_dir / UNALIGNED_FILE, sorted(failed))
    if not aligned:
        raise UserError(f"no utterance of {data_dir} could be aligned; check that text fits audio")
    if failed:
        log.warning(
            "could not align %s; all are listed in %s", some(failed, 3), out_dir / UNALIGNED_FILE
        )
    outputs.write_ctm(out_dir / WORD_LABELS, {key: one.words for key, one in aligned.items()})
    outputs.write_ctm(out_dir / PHONE_LABELS, {key: one.phones for key, one in aligned.items()})
    write_lines(
        out_dir / _MLF, mlf_lines({k: outputs.two_levels(one) for k, one in aligned.items()}, "lab")
    )
    for key, path in textgrids.items():
        if one := aligned.get(key):
            outputs.write_tiers(path, {"words": one.words, "phones": one.phones}, one.duration)
        else:
            path.unlink(missing_ok=True)
    for name, tiers, end in outputs.by_recording(
        (c, one) for c, one in done if one and c.recording
    ):
        outputs.write_tiers(recordings[name], tiers, end)
    log.info("%s: %d of %d utterances aligned", out_dir, len(aligned), len(clips))


@dataclass(frozen=True)
class DetectOptions(_Recordings):
    ark: Path | None = option(
        None, "Kaldi archive for the posteriors; FILE.names lists its columns"
    )
    csv: Path | None = option(None, "folder for a table of each recording's posteriors")
    plot: Path | None = option(None, "folder for pictures of the features under the spectrogram")
    plot_seconds: float = option(20.0, "a longer recording gets several pictures", least=0.1)


def detect(model_dir: Path, *audio: Path, options: DetectOptions) -> None:
    """Give each frame of each recording the posteriors of phonological features.

    MODEL_DIR is exp/best, phf, ktss_nn, gp_nn or another folder with such features. Each AUDIO
    is a recording of any length, a folder of them, or a data dir. With no option that names an
    output, one CSV table is printed.
    """
    model, clips = ModelDir(model_dir), options.clips(audio)
    if options.plot and (silent := [clip.id for clip in clips if clip.source is None]):
        raise UserError(f"--plot needs audio, which {some(silent, 3)} lacks; add a wav.scp")
    _check_output(options.ark)
    keys = [clip.id for clip in clips]
    textgrids, tables = (
        _claim_each(options.textgrid, keys, ".TextGrid"),
        _claim_each(options.csv, keys, ".csv"),
    )
    done = _run(detect_speaker, model, clips, options)
    found = {clip.id: features for clip, features in done}
    if options.ark:
        write_ark(options.ark, ((key, found[key].posteriors) for key in sorted(found)))
        write_lines(Path(f"{options.ark}.names"), done[0][1].names)
    for key, path in textgrids.items():
        outputs.write_tiers(path, found[key].tiers, found[key].duration)
    for key, path in tables.items():
        outputs.write_csv(path, found[key])
    for clip, features in done if options.plot else ():
        for ending, picture in outputs.pictures(clip, features, options.plot_seconds):
            write_bytes(_claim_each(options.plot, [clip.id], ending)[clip.id], picture)
    if not (options.ark or options.csv or options.textgrid or options.plot):
        outputs.print_csv(sys.stdout, found, with_ids=True)
