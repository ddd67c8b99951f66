#!/usr/bin/env bash
# Runs the tests, installing what they need into .venv. Arguments go to pytest.

cd "$(dirname "$0")/.." || exit 1
phonrec_extras=dev
# shellcheck source=../path.sh
. ./path.sh || exit 1
exec python -m pytest --numprocesses 2 --dist loadgroup "$@"
