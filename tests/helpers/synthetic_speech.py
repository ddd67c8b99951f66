"""A tiny corpus in LibriSpeech's layout. A phone is noise through two resonances."""

import numpy as np
import soundfile
from scipy.signal import iirpeak, lfilter

RATE = 16000
RESONANCES = {
    "AA": (750, 1200),
    "IY": (300, 2400),
    "UW": (320, 850),
    "M": (200, 1600),
    "S": (5000, 6500),
    "T": (3000, 4200),
    "L": (500, 3000),
}
LEXICON = {
    "SEAT": "S IY1 T",
    "MOOSE": "M UW1 S",
    "TALL": "T AA1 L",
    "LEE": "L IY1",
    "MOSS": "M AA1 S",
    "TOOL": "T UW1 L",
    "AH": "AA1",
}
SPEAKERS = {"train": (11, 12, 13, 14), "dev": (21,), "test": (31,)}


def speak(words, voice, random, lexicon=LEXICON, resonances=RESONANCES, phones=None, timed=None):
    """`phones` and `timed` get the first sample, the last and the label of each phone and word."""
    pieces, phones, timed = [], [] if phones is None else phones, [] if timed is None else timed

    def add(label, sound):
        start = sum(map(len, pieces))
        phones.append((start, start + len(sound), label))
        pieces.append(sound)

    def pause(label):
        add(label, np.zeros(random.integers(1600, 3200)))

    pause("h#")
    for word in words:
        start = phones[-1][1]
        for phone in lexicon[word].replace("1", "").split():
            noise = random.standard_normal(random.integers(1100, 1900))
            sound = sum(lfilter(*iirpeak(hz * voice, 8, RATE), noise) for hz in resonances[phone])
            add(phone.lower(), 0.1 * sound / sound.std())
        timed.append((start, phones[-1][1], word.lower()))
        if random.random() < 0.3:
            pause("pau")
    pause("h#")
    samples = np.concatenate(pieces)
    return samples + 0.002 * random.standard_normal(len(samples))


def write_corpus(root, utterances=20):
    random = np.random.default_rng(0)
    for name, speakers in SPEAKERS.items():
        for speaker in speakers:
            folder, voice, lines = root / name / str(speaker) / "1", random.uniform(0.95, 1.05), []
            folder.mkdir(parents=True)
            for index in range(utterances):
                key, words = f"{speaker}-1-{index:04}", random.choice(list(LEXICON), 5)
                soundfile.write(folder / f"{key}.flac", speak(words, voice, random), RATE)
                lines.append(f"{key} {' '.join(words)}\n")
            (folder / f"{speaker}-1.trans.txt").write_text("".join(lines))
    (root / "lexicon.txt").write_text("".join(f"{w} {p}\n" for w, p in LEXICON.items()))
    return root
