#!/bin/sh
# The probe's first step on Linux and macOS: the agent's status and the clock. It reads, and changes nothing.
# The format and the limits are in FORMAT.md.
# shellcheck disable=SC2317,SC2329 # most functions are called through section

. ./common.sh
processes=/proc
pci_devices=/sys/bus/pci/devices
daemons='chronyd|ntpd|openntpd|ntp-daemon|systemd-timesyn|ptp4l|phc2sys|sfptpd|ptpd2?|clockbound'

# section NAME BYTES COMMAND...: prints one section, and returns the command's status.
section() {
  name=$1 bytes=$2
  shift 2
  # Stdout, the status, and then stderr. The readers have limits of their own, as a killed command's children can
  # hold a pipe open.
  text=$({ { "$@" 2>&1 >&3 3>&-; printf '\n@@%s@@' "$?" >&3; } | within $((limit + 1)) tail -c 160; } 3>&1 |
    within $((limit + 1)) head -c 8000)
  errors=${text##*@@} text=${text%@@*}
  status=${text##*@@}
  case $status in '' | *[!0-9]*) status=124 ;; *) text=${text%?@@*} ;; esac
  [ "$status" -eq 0 ] || bytes=160
  # ntpq says that it failed only on stderr.
  [ "$status" -eq 0 ] && [ -n "$text" ] || text=$text$errors
  printf "@@ %s %s\\n%.${bytes}s\\n" "$name" "$status" "$text"
  return "$status"
}

agent_status() {
  if [ ! -f "$agent_home/bin/amazon-cloudwatch-agent-ctl" ]; then
    echo "CloudWatch Agent not installed."
    return 1
  fi
  bounded "$agent_home/bin/amazon-cloudwatch-agent-ctl" -a status
}

time_daemons() {
  bounded cat "$processes"/[0-9]*/comm |
    awk -v names="^($daemons)$" '$0 ~ names && !said[$0]++'
} 2>/dev/null

boot_time() {
  if [ -r "$processes/stat" ]; then
    bounded sed -n 's/^btime //p' "$processes/stat"
  else
    bounded sysctl -n kern.boottime 2>/dev/null | sed 's/^[^0-9]*//; s/,.*//'
  fi
}

# The latest start of a time daemon. Field 22 counts hundredths of a second from the boot.
daemon_start() {
  bounded cat "$processes/stat" "$processes"/[0-9]*/stat |
    awk -v names="^[(]($daemons)[)]$" '$1 == "btime" { boot = $2 }
      $2 ~ names && $22 > ticks + 0 { ticks = $22 }
      END { if (boot && ticks) printf "%.0f", boot + ticks / 100 }'
} 2>/dev/null

# TERM lets chronyc remove its socket. The inner timeout passes it on, and kills a second later.
# Older BusyBox has no -k.
ask_chrony() {
  if has timeout; then
    timeout $((limit - 1)) timeout -s KILL "$limit" chronyc -n tracking
  else
    bounded chronyc -n tracking
  fi
}

# Follows the chrony section, whose output is still in $text.
ptp_error_bound() {
  case $text in *"(PHC"* | *"(PTP"*) ;; *) return 0 ;; esac
  for file in "$pci_devices"/*/phc_error_bound; do
    [ -e "$file" ] || continue
    section phc 40 bounded cat "$file"
    return
  done
}

clock() {
  # chronyc waits 7 s for its socket before it tries UDP, and as long again for each address.
  limit=$((seconds * 4 + 1))
  has chronyc && section chrony 800 ask_chrony
  answered=$?
  limit=$seconds
  if [ "$answered" -eq 0 ]; then
    ptp_error_bound
    return
  fi
  # Asking an inactive timesyncd would start it, and starting it stops chronyd.
  if has timedatectl && bounded systemctl is-active --quiet systemd-timesyncd.service >/dev/null; then
    if section timesyncd 800 bounded timedatectl timesync-status; then
      # timesyncd touches this file whenever it sets the clock. Some `date -r` print the present.
      section time-heard 20 stat -c %Y /run/systemd/timesync/synchronized
      return
    fi
    # Before systemd 239 there is only the sync state.
    section timedatectl 500 bounded timedatectl && return
  fi
  ! has ntpq || section ntpd 800 bounded ntpq -c rv
}

limit=$((seconds * 3))
section agent 400 agent_status
limit=$seconds
section now 20 date +%s
section booted 20 boot_time
clock
if [ -d "$processes" ]; then
  section daemons 100 time_daemons
  section time-started 20 daemon_start
fi
echo "@@ end 0"
exit 0
