"""The synthetic corpus as Kaldi data dirs, with features that phonrec cannot compute."""

import kaldiio
import numpy as np
import soundfile
from scipy.signal import spectrogram


def band_energies(samples, rate, shift, bands):
    """Log energies of bands that widen with frequency, in 25 ms windows: (num_frames, bands)."""
    window = round(0.025 * rate)
    power = spectrogram(samples, rate, "hann", window, window - round(shift * rate))[2]
    edges = 2 + np.arange(bands) + np.geomspace(1, len(power) // 2, bands).astype(int)
    return np.log(np.add.reduceat(power, edges) + 1e-12).T


def write_feature_dirs(corpus, root, shift=0.01, bands=13, audio=True, change=np.float32):
    """The archives lie in `root`, and the scp files name them by paths from there."""
    for name in ("train", "dev", "test"):
        (folder := root / name).mkdir(parents=True)
        paths = {path.stem: path for path in sorted((corpus / name).rglob("*.flac"))}
        feats = {
            k: change(band_energies(*soundfile.read(p), shift, bands)) for k, p in paths.items()
        }
        kaldiio.save_ark(str(root / f"{name}.ark"), feats, scp=str(scp := folder / "feats.scp"))
        scp.write_text(scp.read_text().replace(f"{root}/", ""))
        texts = sorted((corpus / name).rglob("*.trans.txt"))
        (folder / "text").write_text("".join(path.read_text() for path in texts))
        (folder / "utt2spk").write_text("".join(f"{k} {k.partition('-')[0]}\n" for k in paths))
        if audio:
            (folder / "wav.scp").write_text("".join(f"{k} {p}\n" for k, p in paths.items()))
    (root / "lexicon.txt").write_text((corpus / "lexicon.txt").read_text())
    return root
