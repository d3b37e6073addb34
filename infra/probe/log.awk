# Reads what config.awk printed, a line of "@", and the end of the agent's log. Counts its lines by stream and by minute.

# Counts from 1970, with a year that starts in March.
function minutesOf(time, year, month, days) {
  month = (substr(time, 6, 2) + 9) % 12
  year = substr(time, 1, 4) - (month > 9)
  days = int(year * 365.25) - int(year / 100) + int(year / 400) + int(month * 30.6 + 0.5) + substr(time, 9, 2) - 719469
  return (days * 24 + substr(time, 12, 2)) * 60 + substr(time, 15, 2)
}
# The reverse of minutesOf, as not every awk has strftime.
function timeOf(total, days, century, year, month) {
  days = int(total / 1440) + 719468
  century = int((days + 0.75) / 36524.25)
  days -= int(century * 36524.25)
  year = int((days + 0.75) / 365.25)
  days -= int(year * 365.25)
  month = int((days * 5 + 2) / 153)
  return sprintf("%d-%02d-%02dT%02d:%02d:00Z", century * 100 + year + (month > 9), (month + 2) % 12 + 1, \
    days - int(month * 30.6 + 0.5) + 1, int(total / 60) % 24, total % 60)
}
# The present minute is one of the 30.
function isRecent(time) { return minutesOf(time) > int(now / 60) - 30 }
function note(stream, time, found) {
  if (!(stream in latest)) { latest[stream] = second[stream] = "-"; minutes[stream] = lines[stream] = named[stream] = 0 }
  if (latest[stream] != time) {
    third[stream] = second[stream]
    second[stream] = latest[stream]
    latest[stream] = time
    minutes[stream] += isRecent(time)
    if (!named[stream] || !isRecent(named[stream])) kind[stream] = "other"
  }
  lines[stream]++
  if (found) { kind[stream] = found; named[stream] = time }
}
!inLog {
  if (/^E/ && split($0, part, "\t")) pathOf[part[2]] = part[4]
  inLog = $0 == "@"
  next
}
{ bytes += length + 1 }
# Agents before 1.300031 date some lines in local time, as in 12:00:00.000+0900. The rules below expect UTC.
match($0, /^[0-9-]+T[0-9:.]+[-+][0-9][0-9]:?[0-9][0-9]/) {
  zone = substr($0, 20, RLENGTH - 19)
  sub(/^[0-9.]*/, "", zone)
  sub(/:/, "", zone)
  $0 = timeOf(minutesOf($0) - int(zone / 100) * 60 - zone % 100) substr($0, RLENGTH + 1)
}
!first && /^[0-9-]*T[0-9:.]*Z/ { first = substr($0, 1, 16) }
substr($0, 20, 5) == "Z D! " { next }
/__AGENT_START__/ {
  for (stream in kind) if (stream !~ /starts|ever/) delete latest[stream]
  note("starts", substr($0, 1, 16))
}
/__TAGS_FETCHED__/ { delete latest["tags"] }
/__FILE_OPENED__/ { note("opened", substr($0, 1, 16)); note("ever", substr($0, 1, 16)) }
isComplaint = /__COMPLAINT__/ { minute = substr($0, 1, 16) }
minute && /__NO_DESCRIPTORS__/ { note("descriptors", minute) }
isComplaint {
  if (/__TAGS_FAILED__/) stream = "tags"
  else if (/__STATE_UNSAVED__/) stream = "state"
  else if (match($0, /__FILE_UNREADABLE__/)) {
    file[stream = "tail"] = substr($0, RSTART + RLENGTH)
    sub(/,? with error.*/, "", file[stream])
  } else if (/__LINES_DISCARDED__/) {
    dated = match($0, /timestamp \([0-9]+-[0-9]+-[0-9]+/) ? substr($0, RSTART + 11, 10) : ""
    # Files can share a log group, so the longest name decides.
    file[stream = "discard"] = best = ""
    for (name in pathOf)
      if (length(name) > length(best) && index($0, "(" name) + index($0, "\047" name)) file[stream] = pathOf[best = name]
  }
  else if (/__HARMLESS__/) next
  else if (/__METRICS_FAILED__/) stream = "metrics"
  else if (/__LOGS_FAILED__/) stream = "logs"
  else if (/__EXPORT_FAILED__/) stream = "export"
  else next

  if (stream ~ /^(metrics|logs|export)/ && /__THROTTLED__/) stream = "slow_" stream
  found = /__SKEWED__/ ? "skewed" : /__CREDENTIALS__/ ? "credentials" : /__DENIED__/ ? "denied" : /__UNREACHABLE__/ ? "unreachable" : ""
  if (stream != "slow_export") note(stream, minute, found)
  if (stream == "logs" && /__LINES_LOST__/) note("lost", minute, found)
}
END {
  for (stream in latest)
    print kind[stream], minutes[stream], latest[stream], stream, third[stream], lines[stream], cut(file[stream], 200)
  if (dated) print "dated", dated
  print "read", bytes + 0, size - skipped, skipped, first ? first : "-"
}
