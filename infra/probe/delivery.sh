#!/bin/sh
# The probe's second step on Linux and macOS: where telemetry goes, and how it fares. It measures, and changes nothing.
# The configuration and the logs may hold secrets, so no line of them is printed. See FORMAT.md.
# The shell itself touches no followed file: a dead mount would hang it, where a tool can be ended.
# shellcheck disable=SC2317,SC2329 # most functions are called through section

. ./common.sh
root_home=/root
etc=$agent_home/etc
toml=$etc/amazon-cloudwatch-agent.toml
# What is left of SSM's 2,500 bytes, less the headers and the counts of the last section.
room=2340
IFS='
'
# A relative path is relative to the agent's folder, which is this one.
cd / || exit 0

# Prints "<time of writing> <size> <mode> <path>" for each file that exists.
measure() { bounded stat -L "$style" "$format" -- "$@"; }

# section NAME FUNCTION
section() {
  text=$("$2")
  status=$?
  [ "$status" -eq 0 ] || text=
  printf '@@ %s %s\n%s\n' "$1" "$status" "$text"
  room=$((room - ${#text}))
}

read_config() {
  set --
  for file in "$etc/env-config.json" "$toml" "${toml%toml}yaml" "${toml%toml}d"/*.yaml; do
    [ ! -f "$file" ] || set -- "$@" "$file"
  done
  config=$(bounded awk -f ./cut.awk -f ./config.awk "$@")
  parsed=$?
  # The TOML is written again at every start, so only what it is made from dates a change.
  source=
  for file in "${toml%toml}json" "${toml%toml}d"/* "$etc/common-config.toml"; do
    # shellcheck disable=SC3013 # every shell that SSM Agent runs on knows -nt
    if [ -f "$file" ] && { [ -z "$source" ] || [ "$file" -nt "$source" ]; }; then source=$file; fi
  done

  set -f
  facts='' home=$root_home log='' follows='' log_size=''
  for line in $config; do
    case $line in
      U*) home=/home/${line#?} ;;
      L*) log=${line#?} ;;
      E*) follows=1 ;;
      [a-z]*) facts=$facts$line$IFS ;;
    esac
  done
  style=-c format='%Y %s %A %n'
  dates=$(measure "$toml" "$source" "$log")
  # macOS
  [ -n "$dates" ] || { style=-f format='%m %z %Sp %N' && dates=$(measure "$toml" "$source" "$log"); }
  for line in $dates; do
    case ${line#* * * } in
      "$toml") facts="${facts}loaded ${line%% *}$IFS" ;;
      "$source") facts="${facts}changed ${line%% *}$IFS" ;;
      "$log") line=${line#* } && case $line in *[0-9]" -"*) log_size=${line%% *} ;; esac ;;
    esac
  done
}

telemetry() {
  printf '%shost %.100s\n' "$facts" "$(bounded uname -n)"
  # The SDK takes a credentials file of the user before the instance role. Homes are often mounts.
  # shellcheck disable=SC2016 # a program for sh
  ! bounded sh -c '[ -s "$0" ]' "$home/.aws/credentials" || echo profile
  [ ! -f "$agent_home/bin/amazon-cloudwatch-agent" ] || echo binary
  [ -n "$config" ] || return $((parsed ? parsed : 1))
  return "$parsed"
}

# The last 2 MB.
agent_log() {
  # Without these it is stat or date that failed.
  [ -n "$dates" ] && [ -n "$now" ] || return 127
  [ -n "$log_size" ] || return 1
  # Some builds of tail refuse a short file, and others a large offset.
  blocks=$((log_size > 2000000 ? (log_size - 2000000) / 32768 : 0))
  # BusyBox on a busy node takes several seconds over 2 MB of failures.
  limit=12
  { printf '%s\n@\n' "$config" && bounded dd if="$log" bs=32768 skip="$blocks" count=70; } | tr '\000' ' ' |
    bounded awk -v now="$now" -v size="$log_size" -v skipped=$((blocks * 32768)) -f ./cut.awk -f ./log.awk
}

. ./files.sh

now=$(date +%s)
if [ -f "$toml" ]; then
  read_config
  section telemetry telemetry
  section log agent_log
  [ -z "$follows" ] || section files followed_files
fi
echo "@@ done 0"
exit 0
