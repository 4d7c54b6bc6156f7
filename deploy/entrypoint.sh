#!/bin/sh
# The image starts as Ontop's does: without a command, or with options alone, it runs `endpoint`.
# Without a command and with a config file in its usual place, it serves that.
config=/etc/ontolive/ontolive.toml
if [ "${1-}" = ontop ] || [ "${1-}" = ontolive ]; then shift; fi
if [ $# -eq 0 ] && [ -f "$config" ]; then set -- serve --config "$config"; fi
case "${1-}" in
  -h | --help | --version) ;;
  "" | -*) set -- endpoint "$@" ;;
esac
exec ontolive "$@"
