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


def speak(words, voice, random):
    def pause():
        return np.zeros(random.integers(1600, 3200))

    pieces = [pause()]
    for word in words:
        for phone in LEXICON[word].split():
            noise = random.standard_normal(random.integers(1100, 1900))
            peaks = (iirpeak(hz * voice, 8, RATE) for hz in RESONANCES[phone.rstrip("1")])
            sound = sum(lfilter(*peak, noise) for peak in peaks)
            pieces.append(0.1 * sound / sound.std())
        if random.random() < 0.3:
            pieces.append(pause())
    samples = np.concatenate([*pieces, pause()])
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
