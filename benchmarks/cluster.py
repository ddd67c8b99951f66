"""What a launcher adds to a training iteration, beside workers on this machine."""

import argparse
import shlex
import statistics
import tempfile
from pathlib import Path

from measure import machine, print_table, run

FEW, MANY = 2, 22  # iterations; the difference leaves out a step's start and end
EMPTY_JOBS = 9


def iteration_seconds(recipe: Path, work: Path, cmd: str, nj: int) -> float:
    train = (recipe / "data/local/corpus/sets").read_text().split()[0]
    inputs = [400, 2500, f"data/{train}", "data/lang", "exp/mono_ali"]

    def seconds(iterations: int) -> float:
        options = ["--cmd", cmd, "--nj", nj, "--num-iters", iterations, "--realign-iters", ""]
        out = tempfile.mkdtemp(dir=work)
        return run(["steps/train_deltas.sh", *options, *inputs, out], recipe).seconds

    return (seconds(MANY) - seconds(FEW)) / (MANY - FEW)


def empty_job_seconds(recipe: Path, work: Path, cmd: str, nj: int) -> float:
    launcher, *options = shlex.split(cmd)
    line = [f"utils/{launcher}", *options, f"TASK=1:{nj}", work / "log/empty.TASK.log", "true"]
    return statistics.median(run(line, recipe).seconds for _ in range(EMPTY_JOBS))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recipe", type=Path, help="a recipe's folder, run to stage 3")
    parser.add_argument("--cmd", default="slurm.pl", help="a launcher in utils/, and its options")
    parser.add_argument("--nj", type=int, default=2)
    arguments = parser.parse_args()
    recipe, nj = arguments.recipe.resolve(), arguments.nj
    with tempfile.TemporaryDirectory(dir=recipe / "exp") as work:  # where the nodes can see it
        iteration_seconds(recipe, Path(work), "run.pl", nj)  # compiles the kernels, if need be
        local, queued = (
            iteration_seconds(recipe, Path(work), cmd, nj) for cmd in ("run.pl", arguments.cmd)
        )
        empty = empty_job_seconds(recipe, Path(work), arguments.cmd, nj)
    print(f"{machine()}; {nj} jobs\n")
    rows = {
        "an iteration on local workers": local,
        f"an iteration through `{arguments.cmd}`": queued,
        "overhead per iteration": queued - local,
        "an array job that does nothing": empty,
    }
    print_table(["", "seconds"], ([name, f"{seconds:.2f}"] for name, seconds in rows.items()))


if __name__ == "__main__":
    main()
