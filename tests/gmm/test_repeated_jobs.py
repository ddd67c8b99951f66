"""A scheduler starts a task again when its node is lost, however far it had come."""

import pytest

from phonrec.gmm.align import align_fmllr
from phonrec.gmm.aligner import AlignOptions
from phonrec.gmm.train_sat import SatOptions, train_sat
from phonrec.jobs.workers import Workers


def train(*paths):
    options = SatOptions(nj=1, num_iters=3, realign_iters="3", fmllr_iters="2")
    train_sat(100, 200, *paths, options=options)


def align(*paths):
    align_fmllr(*paths, options=AlignOptions(nj=1))


@pytest.mark.parametrize(("step", "source"), [(train, "tri2_ali"), (align, "tri3")])
def test_a_step_is_the_same_if_each_of_its_jobs_runs_twice(
    recipe, tmp_path, monkeypatch, step, source
):
    inputs, written = (
        [recipe / "data/train", recipe / "data/lang_prons", recipe / "exp" / source],
        [],
    )
    for times in (1, 2):

        def repeated(_, task, shards, *shared, times=times, **__):
            return [[task(shard, *shared) for _ in range(times)][-1] for shard in shards]

        monkeypatch.setattr(Workers, "map", repeated)
        step(*inputs, folder := tmp_path / str(times))
        written.append(
            [(folder / name).read_bytes() for name in ("model.npz", "trans.ark", "ali.1.ark")]
        )
    assert written[0] == written[1]
