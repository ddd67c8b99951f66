"""Free speech, laid out with the folders, encodings and markup of the licensed corpora."""

import unicodedata
from typing import NamedTuple

import numpy as np
import soundfile
from synthetic_speech import LEXICON, RATE, RESONANCES, speak

from phonrec.corpora.timit import read_timit_labels
from phonrec.formats.transcripts import read_transcripts


class Spoken(NamedTuple):
    samples: np.ndarray  # 16-bit
    words: list
    phones: tuple | list = ()  # first sample, last sample and label
    timed_words: tuple | list = ()


def synthetic(speakers=8, each=8, lexicon=LEXICON, resonances=RESONANCES):
    """By speaker."""
    random, speech = np.random.default_rng(1), []
    for voice in random.uniform(0.97, 1.03, speakers):
        speech.append([])
        for _ in range(each):
            words, phones, timed = list(random.choice(list(lexicon), 4)), [], []
            samples = speak(words, voice, random, lexicon, resonances, phones, timed)
            pcm = (32768 * samples).astype(np.int16)
            speech[-1].append(Spoken(pcm, [word.lower() for word in words], phones, timed))
    return speech


def an4(root, speakers=24):
    text = read_transcripts(root / "etc/an4_train.transcription")
    audio = [path for path in sorted(root.rglob("*.flac")) if path.stem in text]
    folders = sorted({path.parent for path in audio})[:speakers]
    return [
        [
            Spoken(soundfile.read(p, dtype="int16")[0], [w.lower() for w in text[p.stem]])
            for p in audio
            if p.parent == folder
        ]
        for folder in folders
    ]


def timit_sample(root):
    def labels(path):
        return [
            (round(RATE * i.start), round(RATE * (i.end)), i.label) for i in read_timit_labels(path)
        ]

    def spoken(path):
        phones, words = labels(path.with_suffix(".phn")), labels(path.with_suffix(".wrd"))
        return Spoken(soundfile.read(path, dtype="int16")[0], [w for *_, w in words], phones, words)

    return [
        list(map(spoken, sorted(folder.glob("s[ix]*.wav")))) for folder in sorted(root.glob("dr*"))
    ]


def put(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(
        content.replace("\n", "\r\n").encode("latin-1") if isinstance(content, str) else content
    )


def shorten(samples, version=1, block=256):
    """One channel, by second differences with eight low bits in every Rice code."""

    def code(value, bits):
        return "0" * (value >> bits) + "1" + (f"{value % (1 << bits):0{bits}b}" if bits else "")

    def setting(value):
        return code(value.bit_length(), 2) + code(value, value.bit_length())

    residuals = np.diff(samples.astype(int), 2, prepend=[0, 0])
    folded = np.where(residuals < 0, 2 * ~residuals + 1, 2 * residuals).tolist()
    parts = list(map(setting, (5, 1, block, 0, 0, 0)))
    for start in range(0, len(folded), block):
        own = folded[start : start + block]
        parts += [code(5, 2), setting(len(own))] if len(own) < block else []
        parts += [code(2, 2), code(7, 3), *(code(value, 8) for value in own)]
    bits = "".join(parts) + code(4, 2)
    bits += "0" * (-len(bits) % 32)
    return b"ajkg" + bytes([version]) + int("1" + bits, 2).to_bytes(len(bits) // 8 + 1)[1:]


def sphere(samples, order="01", compressed=False, **fields):
    fields = {
        "channel_count": samples.size // max(len(samples), 1) or 1,
        "sample_count": len(samples),
    } | fields
    fields = {"sample_rate": RATE, "sample_n_bytes": 2} | fields
    lines = [
        "NIST_1A",
        "   1024",
        *(f"{k} -i {v}" for k, v in fields.items()),
        f"sample_byte_format -s2 {order}",
    ]
    lines += ["sample_coding -s26 pcm,embedded-shorten-v1.09"] * compressed + ["end_head", ""]
    body = (
        shorten(samples)
        if compressed
        else samples.astype("<i2" if order == "01" else ">i2").tobytes()
    )
    return "\n".join(lines).encode().ljust(1024, b"\xff") + body


def _label_lines(labels):
    return "".join(f"{start} {end} {label}\n" for start, end, label in labels)


def write_timit(root, speech, dictionary, case=str.upper, flac=False):
    """The last three speakers are a dev, a core and another test speaker."""
    training = [f"train/dr{n % 8 + 1}/mab{chr(97 + n)}0" for n in range(len(speech) - 3)]
    base = root / "LDC93S1/timit" / case("timit")
    for folder, own in zip(
        [*training, "test/dr1/faks0", "test/dr1/mdab0", "test/dr2/mzzz9"], speech, strict=True
    ):
        for name, one in zip(
            ["sa1", *(f"si{n}" for n in range(len(own)))], [own[0], *own], strict=True
        ):
            files = {"phn": _label_lines(one.phones), "wrd": _label_lines(one.timed_words)}
            files["txt"] = f"0 {len(one.samples)} {' '.join(one.words).capitalize()}.\n"
            for suffix, text in files.items():
                put(base / case(f"{folder}/{name}.{suffix}"), text)
            if flac:  # and shorter than its labels
                soundfile.write(
                    base / f"{folder}/{name}.flac", one.samples[: one.phones[-1][1] - 400], RATE
                )
            else:
                put(path := base / case(f"{folder}/{name}.wav"), sphere(one.samples))
                soundfile.write(f"{path}.wav", one.samples, RATE)
    put(base / "calibration/tone.wav", b"not speech")
    put(base / case("doc/timitdic.txt"), dictionary)
    return root


def timit_dictionary():
    entries = {word.lower(): phones.lower() for word, phones in LEXICON.items()}
    marked = {"seat": "seat~n~adj", "lee": "lee.", "ah": "ah-"}
    return "; a comment\n" + "".join(f"{marked.get(w, w)}  /{p}/\n" for w, p in entries.items())


def write_spine(root, speech):
    """Two speakers take turns in a conversation. The last conversation is the evaluation set."""
    for number, sides in enumerate(zip(speech[::2], speech[1::2], strict=True)):
        pieces, lines, done = [], [], 0
        for turn, pair in enumerate(zip(*sides, strict=False)):
            for side, one in enumerate(pair):
                pieces.append(one.samples[:, None] * np.int16([1 - side, side]))
                start, done, (first, *rest) = done, done + len(one.samples), one.words
                text = " ".join(["~^#+"[turn % 4] + first.capitalize(), *rest]) + (
                    " {breath}" if turn % 3 else "."
                )
                lines.append(
                    f"{start / RATE:.2f} {done / RATE:.2f} {'AB'[side]}{':' * side} {text}"
                )
        is_last = number == len(speech) // 2 - 1
        audio, text = ("LDC2000S96", "LDC2000T54") if is_last else ("LDC2000S87", "LDC2000T49")
        name, samples = f"spine_tr{number}_03_quiet_xx", np.concatenate(pieces)
        put(root / audio / f"{name}_unpr.SPH", sphere(samples))
        put(root / audio / f"{name}_pr.sph", sphere(samples & ~15, order="10"))
        extras = ["", "9.0 8.0 A backwards", "0.0 0.1 B: [noise]", "* a comment"]
        put(root / text / f"{name.upper()}.typ", "\n".join([*lines, *extras]))
    return root


def write_wsjcam0(root, speech, lexicon):
    """The last speaker is in si_dt. An evaluation speaker and adaptation sentences lie about."""
    data, pooled = root / "wsjcam0/data", []
    speakers = [
        ("si_tr", f"c0{n:x}" if n < 16 else f"c1{n - 16:x}") for n in range(len(speech) - 1)
    ]
    for (part, speaker), own in zip(
        [*speakers, ("si_dt", "c31"), ("si_et_1", "c41")], [*speech, speech[0][:1]], strict=True
    ):
        keys = [f"{speaker}a0101", *(f"{speaker}c0{2 + n % 2}{n + 1:02}" for n in range(len(own)))]
        lines = []
        for n, (key, one) in enumerate(zip(keys, [own[0], *own], strict=True)):
            first, *rest = (word.replace("'", "\\'") for word in one.words)
            text = ["[loud_breath] {}", "[<door] <{}>", "[hum/] {} [/hum] .", "~ *{}*"][
                n % 4
            ].format(first)
            lines.append(f"{text} {' '.join(rest)} ({key})\n")
            put(
                data / f"primary_microphone/{part}/{speaker}/{key}.wv1",
                sphere(one.samples, compressed=True),
            )
            put(
                data / f"secondary_microphone/{part}/{speaker}/{key}.wv2",
                sphere(one.samples // 2, order="10"),
            )
        for tree in ("primary", "secondary"):
            put(data / f"{tree}_microphone/{part}/{speaker}/{speaker}c0200.dot", "".join(lines))
        pooled += lines[1:-1] if part == "si_tr" else []
    put(data / "primary_microphone/etc/si_tr.dot", "".join(pooled))
    entries = "".join(f"{word.upper()}\t\t{phones.lower()}\n" for word, phones in lexicon)
    put(
        root / "beep-1.0",
        f"# BEEP UK English\n#\n</s>\tsil\n\\'EM\tax m\nZEBRA\tz eh b r ax\n{entries}",
    )
    return root


SPANISH = {
    "MAMÁ": "M A M A",
    "SI": "S I",
    "TÚ": "T U",
    "MUÑA": "M U Ñ A",
    "GÜISA": "G U I S A",
    "TASA": "T A S A",
}
SPANISH_SOUNDS = dict(zip("AIUMSTÑ", RESONANCES.values(), strict=True)) | {"G": (1500, 2000)}


def write_albayzin(root, speech, marks_ends=True, marks_all=False):
    """Every other utterance, or each one, is segmented, in labels that are not ours."""
    for number, own in enumerate(speech):
        part, kind = (
            ("Albayzin2/CF/SUB_PRUE", "FP")
            if number == len(speech) - 1
            else ("Albayzin1/CF/SUB_APRE", "FA")
        )
        speaker = "A" + chr(65 + number)
        for n, one in enumerate(own):
            name = root / part / speaker / f"{speaker}{kind}{n:04}"
            first, *rest = (_with_prefixes(word) for word in one.words)
            lines = ["LHD: V4.1", "SAM: 16000", "SNB: 2", "SBF: 01", "NCH: 1", "CMT: grabación"]
            lines += [
                f"LBR: 0, {len(one.samples)}, 0, -9000, 8000, ¿{first.capitalize()},",
                f"EXT: {' '.join(rest)}?",
            ]
            own_names = {"h#": "SIL", "pau": "SIL", "ñ": "J", "g": "G_"}
            lines += [
                f"LBA: {p[marks_ends]}, {own_names.get(p[2], p[2])}"
                for p in one.phones
                if n % 2 or marks_all
            ]
            put(name.with_suffix(".SEO"), "\n".join([*lines, "ELF:", ""]))
            put(name.with_suffix(".SES"), one.samples.astype("<i2").tobytes())
    for suffix in ("SES", "SEO"):
        put(root / f"Albayzin3/CG/SUB_APRE/ZZ/ZZGA0001.{suffix}", "another corpus")
    return root


def _with_prefixes(word):
    letters = list(unicodedata.normalize("NFD", word))
    for at, letter in enumerate(letters):
        if mark := {"\u0301": "'", "\u0303": "~", "\u0308": '"'}.get(letter):
            letters[at - 1 : at + 1] = mark, letters[at - 1]
    return "".join(letters)


def write_folders(root, speech):
    """Recordings of every kind and rate, with transcripts as people type them."""
    for number, own in enumerate(speech):
        for n, one in enumerate(own):
            name = root / f"Zoë's voice {number:02}" / f"take {n}"
            put(
                name.with_suffix(".lab" if n % 2 else ".TXT"),
                f"“{' '.join(one.words).capitalize()}!”\r\n".encode("utf-16"),
            )
            samples, rate = (np.repeat(one.samples, 2), 2 * RATE) if n == 1 else (one.samples, RATE)
            soundfile.write(name.with_suffix(".flac" if n % 3 else ".wav"), samples, rate, "PCM_24")
    return root
