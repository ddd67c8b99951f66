#!/usr/bin/env bash
# Sizes are in conf/recipe.conf, and the stages in steps/recipe/.

about="The demo: Asterisk's telephone prompts, half an hour by one speaker, in English or Spanish."

prepare_data() {
  local/demo/prepare_data.sh --language "${lang:?}" "$@"
}

. "$(dirname "$0")/steps/recipe/main.sh"
