#!/bin/sh
# Makes sure that the browser tests have a Chromium. $1 is the environment's bin folder.
set -eu
[ -n "${ECHOLENS_BROWSER:-}" ] && exit 0
for name in chromium chromium-browser google-chrome; do
    command -v "$name" >/dev/null && exit 0
done
if command -v apt-get >/dev/null && [ "$(id -u)" = 0 ]; then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends chromium fonts-dejavu-core
else
    "$1/playwright" install chromium
fi
