#!/usr/bin/env bash
# Sizes are in conf/recipe.conf, and the stages in steps/recipe/.

about="NTIMIT (LDC93S2): TIMIT over telephone lines."

prepare_data() {
  local/timit/prepare_data.sh --name NTIMIT --sa "${sa:?}" "$@"
}

. "$(dirname "$0")/steps/recipe/main.sh"
