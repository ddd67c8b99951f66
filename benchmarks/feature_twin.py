"""A network that learns features, against its twin that learns phones, on unheard languages.

usage: feature_twin.py RECIPE VOXANGELES NOISE_DIR

RECIPE is a folder in which egs/builtin has run to stage 10, and whose exp/english has the HMMs.
Both kinds are trained there with three seeds, at a small size, unless exp/twin has them already.
They are compared clean, and in the clips of NOISE_DIR that training lacked, at 10 dB:

errors           the feature error rate with no text and no inventory
with_inventory   the same with each language's inventory
known, new       the per cent of phones that get the best score of that inventory, between the
                 phoneticians' boundaries. New ones are those that training lacked. The twin scores
                 a new phone as the nearest known one, and a tie counts as a guess among the tied.
"""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from labelled_speech import Recording, frames_in, frames_of, in_noise, read_speakers

from phonrec.decoding.phone_loop import PhoneLoop
from phonrec.features.simulation import Simulation, SimulationOptions
from phonrec.hmm_models.multilingual_model import MultilingualModel
from phonrec.models.registry import open_model
from phonrec.nnet.phone_outputs import part_scores
from phonrec.nnet.timed_phones import FramePlaces
from phonrec.phonology.ipa import canonical
from phonrec.phonology.ipa_lexicon import is_one_phone
from phonrec.scoring.feature_errors import count_feature_errors

SEEDS = 0, 1, 2
TRAINING = ["--width", "128", "--depth", "6", "--epochs", "1", "--copies"]


def trained(recipe: Path, kind: str, seed: int) -> MultilingualModel:
    folder = f"exp/twin/{kind}{seed}"
    if not (recipe / folder / "model.npz").exists():
        options = [*TRAINING, "data/languages_noisy data/noises_varied", "--seed", str(seed)]
        options += ["--by-phone", "true" if kind == "phones" else "false"]
        data = ["data/english_small", "data/languages", "data/noises"]
        command = ["phonrec", "train-multilingual", *options, "data/lang", "exp/english", folder]
        subprocess.run([*command, *data], cwd=recipe, check=True)
    return open_model(recipe / folder)


def share_right(scores: np.ndarray, right: int) -> float:
    """`scores` are those of one phone's frames: (num_frames, 3 parts, num_phones)."""
    parts = FramePlaces.of(np.array([0, len(scores)]), len(scores)).parts
    totals = scores[np.arange(len(scores)), parts].sum(axis=0)
    is_best = np.isclose(totals, totals.max())
    return is_best[right] / is_best.sum()


def measure(model: MultilingualModel, languages: list[list[Recording]]) -> dict[str, float]:
    outputs = model.network.phone_outputs
    any_language = PhoneLoop(outputs, None)
    pairs, right = {"errors": [], "with_inventory": []}, {"known": [], "new": []}
    for recordings in languages:
        labels = {phone.label for recording in recordings for phone in recording.phones}
        inventory = sorted({canonical(label) for label in labels if is_one_phone(label)})
        loops = {"errors": any_language, "with_inventory": PhoneLoop(outputs, inventory)}
        memberships = outputs.memberships(inventory)
        for recording, frames in zip(recordings, frames_of(model, recordings), strict=True):
            by_frame, boundaries = model.network.phone_and_boundary_outputs(frames)
            for name, loop in loops.items():
                written = [phone.symbol for phone in loop.find(by_frame, boundaries)]
                pairs[name].append(([phone.label for phone in recording.phones], written))
            scores = part_scores(by_frame, memberships)[:, :-1].reshape(len(frames), 3, -1)
            for phone in recording.phones:
                if is_one_phone(phone.label) and len(in_phone := scores[frames_in(phone, model)]):
                    sound = canonical(phone.label)
                    kind = "known" if sound in outputs.phones else "new"
                    right[kind].append(share_right(in_phone, inventory.index(sound)))
    errors = {name: count_feature_errors(of_loop) for name, of_loop in pairs.items()}
    rates = {name: 100 * count.distance / count.num_phones for name, count in errors.items()}
    shares = {kind: 100 * np.mean(of_kind) for kind, of_kind in right.items()}
    return rates | shares | {"new_phones": len(right["new"])}


def main(recipe: Path, voxangeles: Path, noise: Path) -> None:
    simulation = Simulation.of(SimulationOptions(noise=noise, noise_half="second"))
    clean = list(read_speakers(voxangeles).values())
    noisy = [[in_noise(recording, simulation) for recording in language] for language in clean]
    rows = [
        {"sound": sound, "outputs": kind, "seed": seed}
        | measure(trained(recipe, kind, seed), speech)
        for sound, speech in {"clean": clean, "noisy": noisy}.items()
        for kind in ("features", "phones")
        for seed in SEEDS
    ]
    table = pd.DataFrame(rows).set_index(["sound", "outputs", "seed"])
    print(table.round(1), table.groupby(["sound", "outputs"]).mean().round(1), sep="\n")


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    main(*map(Path, sys.argv[1:]))
