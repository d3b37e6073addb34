# Reads what config.awk printed, a line of "@", and a measure of each file. Prints six lines: the entries, the flush interval, the ages of
# the newest state and of the newest match's, the matches, and the files left unopened. Then nine for each file whose size is
# not its offset: its path, where to read from, its size, its filters, its state, that state's measure, whether to watch it,
# and the two ends of its `file` line.

function quote(letter) { return index("\\^$.[|()*+?{", letter) ? "\\" letter : letter }
# As the agent reads a pattern. An alternative starts with a line end that is never there, as it must not be empty.
function toRegex(rest, regex, taken, piece, depth) {
  for (; rest != ""; rest = substr(rest, taken + 1)) {
    piece = substr(rest, 1, taken = 1)
    if (rest ~ "^/[*][*]/") { piece = "/(.*/)?"; taken = 4 }
    else if (match(rest, /^([*][*]+|[$][A-Za-z_][A-Za-z_0-9]*|[$][{][^}]*[}])/)) { piece = ".*"; taken = RLENGTH }
    else if (piece == "*") piece = "[^/]*"
    else if (piece == "?") piece = "[^/\200-\277][\200-\277]*"
    else if (match(rest, /^\[[^]]+]/)) {
      piece = substr(rest, 1, taken = RLENGTH)
      if (piece ~ /^.\^|\\/) piece = "."
      sub(/^.!/, "[^", piece)
      piece = piece "[\200-\277]*"
    }
    else if (piece == "{") { piece = "(\n?"; depth++ }
    else if (depth && piece == ",") piece = "|\n?"
    else if (depth && piece == "}") { piece = ")"; depth-- }
    else if (piece == "\\") piece = "\\\\?" quote(substr(rest, taken = 2, 1))
    else piece = quote(piece)
    regex = regex piece
  }
  return "^" regex "$"
}
function stateOf(path) {
  gsub("[/ :]", "_", path)
  if (!((folder path) in age)) gsub(/\\/, "_", path)
  return folder path
}
function ageOf(path) { return path in age ? age[path] : "-" }
function isNewer(path, other) { return other == "" || age[path] < age[other] }
# A rotation can leave a copy of the same second, which has no state and is the larger.
function leads(path, other) {
  if (other == "" || age[path] != age[other]) return isNewer(path, other)
  if ((stateOf(path) in age) != (stateOf(other) in age)) return stateOf(path) in age
  return size[path] + 0 < size[other] + 0
}

function take(path, state, isUnsure) {
  if (!(path in age) || mode[path] ~ /^d/ || path ~ /\.(gz|bz2|zip|tar|zst|rar)$/) return
  state = stateOf(path)
  isUnsure = flags ~ /u/ || split(path, part, "/") < levels
  if (isUnsure && !(state in age)) return doubt = flags ~ /u/
  unsure[path] = isUnsure && flags !~ /u/ ? "u" : ""
  matches[++found] = path
  if (state in age && isNewer(state, turn)) { turn = state; last = path }
  if (leads(path, top)) top = path
  if (age[path] >= -120 && leads(path, live)) live = path
}
function offer(path, more, state, still, offset, from) {
  state = stateOf(path)
  still = ageOf(flags ~ /m/ ? state : turn)
  if (mode[path] !~ /^-/ || size[path] == 0 || still != "-" && still < 60) return
  offset = "-"
  if (state in age) {
    if ((getline offset <state) < 1 || offset !~ /^[0-9]+$/) offset = ""
    close(state)
    if (offset == "") return unopened++
    if (offset == size[path]) return
  } else if (flags ~ /e/) return
  from = offset == "-" || offset + 0 > size[path] + 0 ? 0 : offset
  if (flags ~ /f/) isFiltered[path] = 1
  rank[++offered] = age[path] + (flags ~ /f/) * 1e10
  pathOf[offered] = path
  plan[offered] = path "\n" from "\n" size[path] "\n-" filters "\n" state "\n-" (state in age ? measured[state] : "") "\n" \
    (flags !~ /f/ && age[path] < 900 && (still == "-" || still > 600) && (flush <= 15 || size[path] - from > 2000000)) "\n" \
    "file " number " " flags more unsure[path] " " size[path] " " offset " " age[path] " " ageOf(state) " " ageOf(turn) "\n" cut(path, 200)
}

# The name of a file may hold a line end, and must not pass for configuration.
!inList {
  if (/^E/) entry[++entries] = substr($0, 2)
  if (/^S/) folder = substr($0, 2) "/"
  if (/^F/) flush = substr($0, 2) + 0
  inList = $0 == "@"
}
/^-?[0-9]+ [0-9]+ / {
  # A longer list would take too much of the memory of the node.
  if (NR > 100000) exit
  path = substr($0, length($1 $2 $3) + 4)
  if (path in age) next
  age[path] = now - $1
  size[path] = $2
  mode[path] = $3
  if (!folder || index(path, folder) != 1) listed[++files] = path
  else { measured[path] = $0; if ($2 > 0 && isNewer(path, saved)) saved = path }
}
END {
  if (!("/" in age) || !now) exit 124
  if (!flush) flush = 5
  for (number = 1; number <= entries; number++) {
    split(entry[number], part, "\t")
    flags = part[1]; filters = part[3]; pattern = part[4]
    if (number == 1) example = cut(pattern, 80)
    found = levels = 0; top = live = last = turn = ""
    doubt = pattern ~ /[$][{A-Za-z_]/
    if (pattern !~ /[*?[{$]/) take(pattern)
    else {
      if (doubt || pattern ~ "[[]\\^|/[.][.]?/") flags = flags "u"
      # Whether "/**/" matches a bare slash depends on what stands around it.
      if (pattern ~ "/[*][*]/" && pattern !~ /[{]/) levels = split(pattern, part, "/")
      regex = toRegex(pattern)
      for (at = 1; at <= files; at++) if (listed[at] ~ regex || listed[at] == pattern) take(listed[at])
    }
    if (!found) { doubted += doubt; continue }
    matched++
    followed += found
    if (turn != "" && isNewer(turn, sent)) sent = turn
    if (flags ~ /m/) for (at = 1; at <= found; at++) offer(matches[at])
    else {
      offer(top)
      if (live != top && live != "") offer(live, "h")
      if (last != top && last != live && last != "") offer(last, "u")
    }
  }
  print "entries", entries, matched + 0, doubted + 0, (substr(folder, 1, length(folder) - 1) in age), example
  print flush "\n" ageOf(saved) "\n" ageOf(sent) "\n" followed + 0 "\n" unopened + (offered > 100 ? offered - 100 : 0)
  for (number = 1; number <= offered && number <= 100; number++) {
    best = 0
    for (at in rank) if (!best || rank[at] < rank[best]) best = at
    # Entries that follow one file share its state.
    if (pathOf[best] in isFiltered) sub(/\nfile [0-9]+ [a-z-]+/, "&s", plan[best])
    print plan[best]
    delete rank[best]
  }
}
