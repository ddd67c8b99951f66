"""The demo corpus: Asterisk's English telephone prompts, spoken by Allison Smith (CC BY-SA 3.0)."""

import re
import zlib
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from num2words import num2words

from phonrec._errors import UserError
from phonrec._options import option
from phonrec.corpora.corpus import CorpusOptions, is_audio, walk, write_corpus
from phonrec.corpora.download import download_and_unpack, unpack_debian_packages
from phonrec.formats.datadir import Utterance
from phonrec.formats.text import read_lines

Sentence = tuple[str, ...]
_DATA = Path(__file__).parent / "data"
_PACKAGES = ("asterisk-core-sounds-en", "asterisk-core-sounds-en-wav")
_SYSTEM_ROOT = Path("/")
_SOUNDS = "usr/share/asterisk/sounds/en_US_f_Allison"
_TRANSCRIPTS = "usr/share/doc/asterisk-core-sounds-en/core-sounds-en.txt.gz"
_URL = (
    "https://downloads.asterisk.org/pub/telephony/sounds/releases/"
    "asterisk-core-sounds-en-wav-1.6.1.tar.gz"
)
_SPEAKER = "allison"
_HELD_OUT_SHARE = 0.12  # of all words, for dev and again for test


@dataclass(frozen=True)
class AsteriskOptions(CorpusOptions):
    url: str = option(_URL, "the archive to download if apt cannot get Debian's packages")


@cache
def _spoken_forms() -> dict[str, str]:
    rows = (line.text.split("\t") for line in read_lines(_DATA / "asterisk_en_spoken.tsv"))
    return {row[0]: row[1] for row in rows if not row[0].startswith("# ")}


def normalise(text: str) -> Sentence:
    """The words as spoken, in lower case. Notes in brackets are not speech."""
    text = re.sub(
        r"\[.*?\]|\(.*?\)|<.*?>", " ", text.lower().replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")
    )
    words = []
    for token in re.findall(r"[*#]|\w+(?:['.]\w+)*", text):
        if token in _spoken_forms():
            token = _spoken_forms()[token]
        elif token.isdecimal():
            token = num2words(int(token))
        words += re.findall(r"[\w']+", token)
    return tuple(words)


def split_sentences(sentences: Iterable[Sentence]) -> dict[Sentence, str]:
    """Assign each distinct sentence to train, dev or test.

    A held-out sentence is no part of any other, so training never meets it. All its words stay
    in training, since with so little text most errors would otherwise be unknown words.
    """
    texts = {sentence: f" {' '.join(sentence)} " for sentence in sentences}
    trained = Counter(word for sentence in texts for word in set(sentence))
    room = dict.fromkeys(("test", "dev"), _HELD_OUT_SHARE * sum(map(len, texts)))
    assigned = {}
    for sentence, text in sorted(texts.items(), key=lambda item: zlib.crc32(item[1].encode())):
        name = max(room, key=room.__getitem__)
        free = room[name] > 0 and all(trained[word] > 1 for word in sentence)
        if free and sum(text in other for other in texts.values()) == 1:
            trained.subtract(set(sentence))
            room[name] -= len(sentence)
        else:
            name = "train"
        assigned[sentence] = name
    return assigned


def _locate(options: AsteriskOptions) -> tuple[Path, Path]:
    """The folder of recordings, and the file of transcripts."""

    def debian_layout(root: Path) -> tuple[Path, Path] | None:
        whole = (root / _TRANSCRIPTS).exists() and any((root / _SOUNDS).glob("*.wav"))
        return (root / _SOUNDS, root / _TRANSCRIPTS) if whole else None

    root = options.corpus
    if root is None:
        unpacked, upstream = (options.download_dir / name for name in ("debian", "asterisk"))
        if installed := debian_layout(_SYSTEM_ROOT):
            return installed
        by_apt = not upstream.exists() and unpack_debian_packages(_PACKAGES, unpacked)
        root = unpacked if by_apt else download_and_unpack(options.url, upstream)
    if found := debian_layout(root):
        return found
    for path in walk(root):
        if path.name.removesuffix(".gz") == "core-sounds-en.txt":
            return path.parent, path
    raise UserError(f"{root} has no core-sounds-en.txt; give the prompts' folder with --corpus")


def _read_prompts(transcripts: Path) -> Mapping[str, Sentence]:
    entries = (line.text.partition(":") for line in read_lines(transcripts))
    return {name.strip(): normalise(text) for name, _, text in entries if not name.startswith(";")}


def prepare_asterisk(data_root: Path, *, options: AsteriskOptions) -> None:
    """Write the train, dev and test data dirs of the demo.

    Without --corpus it uses Debian's installed packages, else fetches them with apt, which
    needs no root, else downloads the upstream archive.
    """
    sounds, transcripts = _locate(options)
    prompts = _read_prompts(transcripts)
    audio = {
        path.relative_to(sounds).with_suffix("").as_posix(): path
        for path in walk(sounds)
        if is_audio(path)
    }
    spoken = {name: prompts[name] for name in audio if prompts.get(name)}
    assigned = split_sentences(spoken.values())
    sets: dict[str, list[Utterance]] = {"train": [], "dev": [], "test": []}
    for name, sentence in spoken.items():
        key = re.sub(r"[\s/]", "_", f"{_SPEAKER}-{name}")
        sets[assigned[sentence]].append(Utterance(key, _SPEAKER, audio[name], list(sentence)))
    notes = [
        "Asterisk's English prompts, at 8 kHz. This is one speaker, in training and in test: the "
        "figures show that the recipe works, not how well it does on new voices.",
        "No dev or test sentence occurs in the training text, but each of their words does.",
        f"{len(audio) - len(spoken)} recordings of tones, silence or no transcript are left out.",
    ]
    write_corpus(data_root, sets, notes)
