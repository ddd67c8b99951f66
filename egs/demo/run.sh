#!/usr/bin/env bash
# Sizes are in conf/recipe.conf, and the stages in steps/recipe/stages.sh.

about="The demo: Asterisk's English telephone prompts, 25 minutes by one speaker."

prepare_data() {
  local/demo/prepare_data.sh "$@"
}

. "$(dirname "$0")/steps/recipe/main.sh"
