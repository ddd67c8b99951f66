#!/usr/bin/env bash
# Sizes are in conf/recipe.conf, and the stages in steps/recipe/.

about="CMU's AN4: 50 minutes of spelled names, numbers and dates by 84 speakers."

prepare_data() {
  local/an4/prepare_data.sh "$@"
}

. "$(dirname "$0")/steps/recipe/main.sh"
