"""The custom recipe gives each speaker of a dialogue the channel of their microphone."""

import numpy as np
import soundfile
from support import table

from phonrec.corpora.custom import CustomOptions, prepare_custom


def test_each_speaker_of_a_table_of_turns_gets_their_channel(tmp_path):
    sound = np.random.default_rng(0).normal(0, 1e-4, (48000, 2))
    sound[:16000, 1] *= 1000
    sound[24000:40000, 0] *= 1000
    for name in ("train", "dev", "test"):
        (folder := tmp_path / "corpus" / name).mkdir(parents=True)
        soundfile.write(folder / "talk.wav", sound, 16000)
        (folder / "talk.csv").write_text("speaker,start,end,text\nAda,0,1,ah\nBen,1.5,2.5,oh\n")
    prepare_custom(tmp_path / "data", options=CustomOptions(corpus=tmp_path / "corpus"))
    segments, commands = (table(tmp_path / "data/train" / n) for n in ("segments", "wav.scp"))
    channels = {key[:3]: commands[recording][3] for key, (recording, *_) in segments.items()}
    assert channels == {"Ada": "1", "Ben": "0"}
