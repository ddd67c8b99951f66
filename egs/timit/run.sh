#!/usr/bin/env bash
# Sizes are in conf/recipe.conf, and the stages in steps/recipe/.

about="TIMIT (LDC93S1), or its free sample. Add --config conf/paper.conf for the papers' set-up."

prepare_data() {
  local/timit/prepare_data.sh --sa "${sa:?}" "$@"
}

. "$(dirname "$0")/steps/recipe/main.sh"
