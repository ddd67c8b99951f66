#!/usr/bin/env bash
# Sizes are in conf/recipe.conf, and the stages in steps/recipe/.

about="The phonetic corpus of Albayzin (ELRA-S0089), in Castilian Spanish."

prepare_data() {
  local/albayzin/prepare_data.sh --marks "${marks:?}" "$@"
}

. "$(dirname "$0")/steps/recipe/main.sh"
