#!/usr/bin/env bash
# Runs the Windows probe in PowerShell 7 under Wine. Arguments go to vitest.
# WINDOWS_CACHE names a folder in which Wine's prefix and the PowerShell host are kept between runs.
set -euo pipefail
cd "$(dirname "$0")/.."

as_root() { if [ "$(id -u)" -eq 0 ]; then "$@"; else sudo --preserve-env env PATH="$PATH" "$@"; fi; }

if [ "${1-}" != --isolated ]; then
  if [ "$(uname -m)" != x86_64 ]; then
    echo "Skipped: Wine runs the Windows probe on x86-64 only."
    exit 0
  fi
  if ! dotnet --list-sdks 2>/dev/null | grep -E '^[1-9][0-9]\.' >/dev/null; then
    echo "Skipped: the PowerShell host needs the .NET SDK, version 10 or later."
    exit 0
  fi

  if [ -z "${WINDOWS_CACHE-}" ]; then
    WINDOWS_CACHE=$(mktemp -d)
    trap 'as_root rm -rf "$WINDOWS_CACHE"' EXIT
  fi
  export WINDOWS_CACHE

  build_host() {
    ! diff -rq -x bin -x obj .ci/windows/host "$WINDOWS_CACHE/source" >/dev/null 2>&1 || return 0
    mkdir -p "$WINDOWS_CACHE/source"
    cp .ci/windows/host/* "$WINDOWS_CACHE/source"
    DOTNET_CLI_TELEMETRY_OPTOUT=1 DOTNET_NOLOGO=1 dotnet publish "$WINDOWS_CACHE/source" \
      --disable-build-servers --verbosity quiet --output "$WINDOWS_CACHE/host" || { rm -r "$WINDOWS_CACHE/source" && false; }
  }
  install_wine() {
    [ ! -x /usr/lib/wine/wine64 ] || return 0
    as_root apt-get update -qq &&
      as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends wine wine64 >/dev/null
  }
  build_host &
  failed=0
  install_wine || failed=1
  wait "$!" || failed=1
  [ "$failed" -eq 0 ]

  as_root unshare --net bash .ci/windows.sh --isolated "$@"
  exit
fi
shift

export WINEPREFIX=$WINDOWS_CACHE/prefix WINEDEBUG=-all LC_ALL=C.UTF-8
# Without its debugger, Wine ends a program that crashes.
export WINEDLLOVERRIDES='mshtml=;winemenubuilder.exe=;winedbg.exe='
# With the runtime's defaults, .NET crashes under Wine.
export DOTNET_EnableWriteXorExecute=0 DOTNET_gcConcurrent=0 DOTNET_GCgen0size=20000000
unset DISPLAY WAYLAND_DISPLAY DOTNET_ROOT
wine=/usr/lib/wine/wine64
server=/usr/lib/wine/wineserver64

# The server ends the processes of its own prefix, and no others.
stop_wine() { "$server" -k || true; "$server" -w; }
mkdir -p "$WINEPREFIX"
trap stop_wine EXIT
if [ ! -f "$WINEPREFIX/ready" ]; then
  # Without mscoree, the first start does not ask for Mono.
  WINEDLLOVERRIDES="$WINEDLLOVERRIDES;mscoree=" timeout 600 "$wine" wineboot -i >/dev/null 2>&1
  timeout 120 "$wine" winecfg -v win10 >/dev/null 2>&1
  stop_wine
  # No script may see this machine's own files.
  rm "$WINEPREFIX/dosdevices/z:"
  touch "$WINEPREFIX/ready"
fi
ln -sfn "$WINDOWS_CACHE/host" "$WINEPREFIX/drive_c/windows/host"
"$server" -p
# This starts Wine's services, which would else inherit the host's pipes and hold them open.
(cd "$WINEPREFIX/drive_c" && timeout 300 "$wine" cmd /c exit </dev/null >/dev/null 2>&1)
WINE=$wine npx vitest run --config .ci/windows/vitest.config.ts "$@"
