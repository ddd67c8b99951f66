#!/usr/bin/env bash
# Sizes are in conf/recipe.conf, and the stages in steps/recipe/.

about="Your own Kaldi data dirs, or a folder of recordings with a .txt or .lab beside each."

prepare_data() {
  local/custom/prepare_data.sh --train "${train:-}" --dev "${dev:-}" --test "${test:-}" \
    --language "${lang:?}" --relative-to "${caller_dir:?}" "$@"
}

. "$(dirname "$0")/steps/recipe/main.sh"
