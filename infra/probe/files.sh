# shellcheck shell=sh disable=SC2016,SC2154 # a part of delivery.sh, with a program for sh
# How far the agent has got in the files that it follows.

# Measures the states, and whatever may match. The root comes last, and shows that the list is whole.
list_files() {
  printf '%s\nP/\n' "$config" | within 20 sh -c '
    IFS=
    while read -r line; do
      path=${line#?}
      case $line in
        P*) printf "%s\0" "$path" ;;
        G*) printf "%s\0" $path ;;
        W*) root=${path%%\**}; find "${root%/*}/" ! -type d -path "$path" -print0 || [ $? = 1 ] || exit ;;
        V*) find "$path" -type f -exec awk FNR==2 {} + | tr "\n" "\0" ;;
      esac
    done | xargs -0 stat -L "$1" "$2" --' sh "$style" "$format"
}

# count_waiting PATH FROM SIZE FILTERS: reads up to 1 MB.
count_waiting() {
  bounded dd if="$1" bs=32768 skip=$(($2 / 32768)) count=32 | tr '\000' ' ' |
    bounded awk -v skip=$(($2 % 32768)) -v size=$(($3 - $2)) -v filters="$4" -f ./waiting.awk
}

followed_files() {
  plan=$({ printf '%s\n@\n' "$config" && list_files; } | within 25 awk -v now="$now" -f ./cut.awk -f ./files.awk) || return
  # shellcheck disable=SC2086 # split into lines
  set -- $plan
  [ $# -ge 6 ] || return 1
  printf '%s\nflush %s\n' "$1" "$2"
  [ "$3" = - ] || echo "saved $3"
  room=$((room - ${#1})) patience=$((10 + ($2 < 15 ? $2 : 15))) sent=$4 followed=$5 more=$6 watched=0 failures=0
  shift 6
  while [ $# -ge 9 ]; do
    # On a dead mount each file would take the whole limit.
    lines=
    [ "$failures" -ge 3 ] || lines=$(count_waiting "$1" "$2" "$3" "${4#?}")
    [ -n "$lines" ] || [ $(($3 - $2)) -gt 1000000 ] || failures=$((failures + 1))
    # A quiet file that was just written looks like a busy one that is stuck, until the agent has had its time.
    while [ "$lines$7" = 11 ]; do
      state=$(measure "$5")
      if [ "-$state" != "$6" ]; then
        [ -z "$state" ] && lines='' || lines=0 sent=0
      elif [ "$watched" -ge "$patience" ]; then
        measure "$1" >/dev/null || lines=
        break
      else
        sleep 1 && watched=$((watched + 1)) || lines=
      fi
    done
    if [ "$lines" != 0 ]; then
      line="$8 ${lines:-?} $9" followed=0
      if [ $((room -= ${#line} + 1)) -ge 0 ]; then printf '%s\n' "$line"; else more=$((more + 1)); fi
    fi
    shift 9
  done
  [ "$sent" = - ] || echo "sent $sent"
  printf 'watched %s\nmore %s\n' "$watched" "$more"
  # A function that knows no other line takes this one to mean that nothing waits.
  [ "$followed" -eq 0 ] || [ "$more" -gt 0 ] || echo "followed $followed"
}
