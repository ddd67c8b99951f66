#!/usr/bin/env bash
# Sizes are in conf/recipe.conf, and the stages in steps/recipe/.

about="LibriSpeech, or any corpus in its layout."

prepare_data() {
  local/librispeech/prepare_data.sh --train "${train:-}" --dev "${dev:-}" --test "${test:-}" "$@"
}

. "$(dirname "$0")/steps/recipe/main.sh"
