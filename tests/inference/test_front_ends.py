"""A front end that the rest of the code has never heard of."""

import shutil
from dataclasses import dataclass

import numpy as np
import pytest
from support import ROOT

from phonrec._errors import UserError
from phonrec.features.clips import Clip
from phonrec.features.front_end import Analysis
from phonrec.features.timing import FrameTiming
from phonrec.formats.kaldi.ark import load_matrix
from phonrec.inference.model_dir import FRONT_ENDS, ModelDir


@dataclass(frozen=True)
class Counting(Analysis):
    kind = "counting"
    step: int
    timing = FrameTiming.of_window(shift=0.02, window=0.025)

    @classmethod
    def load(cls, owner, record):
        return cls(record["step"])

    def save(self, directory):
        self._write_record(directory, step=self.step)

    def analyse(self, clips):
        for clip in clips:
            yield self.step * np.arange(len(clip.id), dtype=np.float32)[:, None], 1.0


@pytest.fixture
def folder(tmp_path):
    folder = shutil.copytree(ROOT / "tests/stored/1/sat", tmp_path / "model")
    Counting(step=3).save(folder)
    return folder


def test_once_listed_it_gives_a_model_its_features_and_its_times(folder, monkeypatch):
    monkeypatch.setitem(FRONT_ENDS, Counting.kind, Counting.load)
    model = ModelDir(folder)
    with model.hear([Clip("four", "speaker", None)]) as speech:
        (item,) = model.systems[0].items(speech)
        assert load_matrix(item.features).ravel().tolist() == [0, 3, 6, 9]
        assert speech.timing.seconds(50) == 1.0025


def test_a_later_releases_front_end_is_refused_by_name(folder):
    with pytest.raises(UserError, match="front end 'counting'; upgrade"):
        ModelDir(folder).hear([])
