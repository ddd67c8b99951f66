"""`phonrec align`."""

import logging
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from phonrec._errors import UserError, some
from phonrec._options import option
from phonrec.features.clips import Clip, clips_of, name_files
from phonrec.formats.audio import AudioError, read_duration
from phonrec.formats.claims import claim
from phonrec.formats.files import write_lines
from phonrec.formats.folders import segment_ids
from phonrec.formats.htk.mlf import fit_for_htk, mlf_lines
from phonrec.formats.kaldi.datadir import PHONE_LABELS, WORD_LABELS, DataDir
from phonrec.formats.table import write_tsv
from phonrec.gmm.alignment_dir import UNALIGNED_FILE
from phonrec.inference import outputs
from phonrec.inference.aligning import align_speaker
from phonrec.inference.batch import CLAIMS, Faults, Listening, claim_each, fail_for, run
from phonrec.inference.model_dir import ModelDir
from phonrec.inference.results import Alignment
from phonrec.text.recordings import Passage, TranscriptOptions, read_recordings
from phonrec.text.words import Tokeniser, describe

log = logging.getLogger(__name__)
_MLF, _WORD_TABLE, _TEXTGRIDS, _RECORDINGS = "aligned.mlf", "words.tsv", "textgrid", "recordings"
_FILES = (WORD_LABELS, PHONE_LABELS, _MLF, _WORD_TABLE, UNALIGNED_FILE)


@dataclass(frozen=True)
class AlignOptions(TranscriptOptions, Listening):
    lang: Path | None = option(None, "a lang directory to use in place of the model's lexicon")


def _of_data_dir(data: DataDir, model: ModelDir, options: AlignOptions) -> list[Clip]:
    def heard(word: str) -> str:
        """In Kaldi's text, <sigh> is a sound that takes time, so it is aligned as noise."""
        is_tag = re.fullmatch(r"<\w+>", word) and not model.spellings.find(word)
        return word[1:-1] if is_tag and not model.spellings.find(word[1:-1]) else word

    texts = {key: " ".join(map(heard, words)) for key, words in data.text.items()}
    reader = Tokeniser(model.spellings, options.language, list(texts.values()), lower_case=False)
    clips = [clip._replace(tokens=reader.read(texts[clip.id])) for clip in clips_of(data)]
    describe(token for clip in clips for token in clip.tokens)
    return clips


def _of_folder(
    folder: Path, out_dir: Path, model: ModelDir, options: AlignOptions
) -> tuple[list[Clip], Faults]:
    own = [out_dir.resolve() / name for name in (*_FILES, _TEXTGRIDS, _RECORDINGS)]
    others = [
        folder / p.relative_to(folder.resolve()) for p in own if folder.resolve() in p.parents
    ]
    found = read_recordings(folder, model.spellings, options, others)
    by_path = defaultdict[Path, list[Passage]](list, {path: [] for path in found.faults})
    for passage in found.passages:
        by_path[passage.audio].append(passage)
    clips, faults = list[Clip](), {}
    for whole, (path, passages) in zip(name_files(list(by_path)), by_path.items(), strict=True):
        # Nothing says who speaks in the folder itself, so each recording there stands alone.
        passages = [one._replace(speaker=one.speaker or whole.id) for one in passages]
        if path in found.faults:
            faults[whole.id] = found.faults[path]
        elif passages[0].end is None:
            clips.append(whole._replace(speaker=passages[0].speaker, tokens=passages[0].tokens))
        else:
            try:
                seconds = read_duration(path)
            except AudioError as error:
                faults[whole.id] = str(error)
                continue
            keys = segment_ids(whole.id, [passage.start for passage in passages])
            # A last subtitle often outlasts its recording.
            clips += [
                Clip(
                    key,
                    p.speaker,
                    whole.source,
                    min(p.start, seconds),
                    min(p.end or 0, seconds),
                    recording=whole.id,
                    tokens=p.tokens,
                )
                for key, p in zip(keys, passages, strict=True)
            ]
    return clips, faults


def _write_tables(out_dir: Path, aligned: dict[str, list[Alignment]]) -> None:
    words = {key: [w for one in own for w in one.words] for key, own in sorted(aligned.items())}
    phones = {key: [p for one in own for p in one.phones] for key, own in aligned.items()}
    outputs.write_ctm(out_dir / WORD_LABELS, words)
    outputs.write_ctm(out_dir / PHONE_LABELS, phones)
    labels = {
        fit_for_htk(key): [label for one in own for label in outputs.two_levels(one)]
        for key, own in aligned.items()
    }
    write_lines(out_dir / _MLF, mlf_lines(labels, "lab"))
    rows = ((key, w.start, w.end, w.label, w.typed) for key, own in words.items() for w in own)
    write_tsv(out_dir / _WORD_TABLE, "utterance start end word typed", rows)


def _end_of(segments: Sequence[tuple[Clip, Alignment]]) -> float:
    """Of their recording. For an MP3 or a command, finding it means decoding it all."""
    end, source = max(clip.start + one.duration for clip, one in segments), segments[0][0].source
    return max(end, read_duration(source)) if isinstance(source, Path | str) else end


def align(model_dir: Path, data_dir: Path, out_dir: Path, *, options: AlignOptions) -> None:
    """Find when each word and phone is said, and write that as CTM, MLF and TextGrids.

    DATA_DIR is a data dir with a text, or a folder of recordings with a .txt, .lab, .TextGrid,
    .eaf, .srt or .vtt beside each. They may be of any length. OUT_DIR gets words.ctm, phones.ctm,
    words.tsv, aligned.mlf, textgrid/, and unaligned.txt with the utterances that are left out.
    """
    model, faults = ModelDir(model_dir, lang=options.lang), Faults()
    if is_data_dir := (data_dir / "utt2spk").exists() or (data_dir / "wav.scp").exists():
        clips = _of_data_dir(DataDir(data_dir), model, options)
    else:
        clips, faults = _of_folder(data_dir, out_dir, model, options)
    if not clips:
        fail_for(faults)
    if (out_dir / "utt2spk").exists():
        raise UserError(
            f"{out_dir} is a data dir, whose labels these would become; name a new folder"
        )
    # A folder's results are by recording. A data dir's are by utterance, as its own labels are.
    key_of = {clip.id: (not is_data_dir and clip.recording) or clip.id for clip in clips}
    claim(out_dir, _FILES, CLAIMS)
    textgrids = claim_each(out_dir / _TEXTGRIDS, sorted(set(key_of.values())), ".TextGrid")
    names = sorted({clip.recording for clip in clips} - {""})
    recordings = claim_each(out_dir / _RECORDINGS if names else None, names, ".TextGrid")
    done, unreadable = run(align_speaker, model, clips, options)
    faults, failed = faults | unreadable, [clip.id for clip, one in done if not one]
    write_lines(out_dir / UNALIGNED_FILE, sorted([*failed, *faults]))
    if len(failed) == len(done):
        raise UserError(f"no utterance of {data_dir} could be aligned; check that text fits audio")
    if failed:
        log.warning(
            "could not align %s; all are listed in %s", some(failed, 3), out_dir / UNALIGNED_FILE
        )
    aligned, by_recording = defaultdict(list), defaultdict(list)
    for clip, one in sorted(((c, one) for c, one in done if one), key=lambda pair: pair[0].start):
        by_recording[clip.recording].append((clip, one))
        aligned[key_of[clip.id]].append(one if is_data_dir else outputs.shifted(one, clip.start))
    _write_tables(out_dir, aligned)
    for path in [*textgrids.values(), *recordings.values()]:
        path.unlink(missing_ok=True)
    for name in filter(None, by_recording):
        end = _end_of(segments := by_recording[name])
        outputs.write_tiers(recordings[name], outputs.speakers_tiers(segments, True), end)
        if not is_data_dir:
            has_several = len({clip.speaker for clip, _ in segments}) > 1
            outputs.write_tiers(textgrids[name], outputs.speakers_tiers(segments, has_several), end)
    for key in aligned.keys() - (set() if is_data_dir else by_recording.keys()):
        (one,) = aligned[key]
        outputs.write_tiers(textgrids[key], outputs.tiers_of(one), one.duration)
    log.info("%s: %d of %d utterances aligned", out_dir, len(done) - len(failed), len(clips))
    fail_for(faults)
