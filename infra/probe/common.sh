# shellcheck shell=sh disable=SC2034
# What both shell steps share. The build puts it in place of the line that sources it.

agent_home=/opt/aws/amazon-cloudwatch-agent
seconds=4
limit=$seconds

PATH=$PATH:/usr/local/bin:/usr/local/sbin:/usr/sbin
LC_ALL=C
export PATH LC_ALL
# SSM counts stderr against the step's bytes, and a broken node can warn at every start of a program.
exec 2>/dev/null </dev/null

has() { command -v "$1" >/dev/null; }

# within SECONDS COMMAND...; macOS has no timeout command.
within() {
  if has timeout; then
    timeout -s KILL "$@"
  elif has perl; then
    perl -e 'alarm shift; exec @ARGV or exit 127' "$@"
  else
    shift
    "$@"
  fi
}

bounded() { within "$limit" "$@"; }
