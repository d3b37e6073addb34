# Prints the telemetry section's lines, which are in lower case, and for delivery.sh lines that start with a capital:
# U the user, L the log, S the state folder, F the flush interval, and E an entry (flags, stream, filters, pattern).
# The rest say where to look for files: P a path, G a shell pattern, W a pattern of find, V the states' own words.

function say(word) { if (!said[word]++) print word }
function keep(name, text) { if (text != "" && !(name in fact)) fact[name] = cut(text, 255) }
function seconds(text, total) {
  for (total = 0; match(text, /^[0-9]+[hms]/) && text !~ /^[0-9]+ms/; text = substr(text, RLENGTH + 1))
    total += substr(text, 1, RLENGTH - 1) * (text ~ /^[0-9]+h/ ? 3600 : text ~ /^[0-9]+m/ ? 60 : 1)
  return total
}
function account(arn) { return match(arn, /::[0-9]+:/) && RLENGTH == 15 ? substr(arn, RSTART + 2, 12) : "unknown" }
function unescape(text, at) {
  return (at = index(text, "\\")) ? substr(text, 1, at - 1) substr(text, at + 1, 1) unescape(substr(text, at + 2)) : text
}
# To the agent, a star matches a leading dot too.
function glob(done, rest, at) {
  if (!(at = index(rest, "/*"))) return say("G" done rest)
  done = done substr(rest, 1, at)
  glob(done "*", substr(rest, at + 2))
  glob(done ".[!.]*", substr(rest, at + 2))
}
# What is listed may be more than the pattern matches, and never less.
function entry() {
  if (path == "") return
  if (path !~ /[*?[{$]/) say("P" path)
  else while (at = index(path, "//")) path = substr(path, 1, at) substr(path, at + 2)
  print "E" flags "\t" group "/" stream "\t" (encoded ? "" : filters) "\t" path
  if (path ~ /[$][{A-Za-z_]/) say("V" folder)
  else if (path ~ "[*][*]|[{][^}]*/") { sub("[*?[{\\\\].*[]*?}/\\\\]", "*", path); say("W" path) }
  else if (path ~ /[*?[{$]/) { gsub("[[{\\\\][^/]*|[*?]+", "*", path); glob("", path) }
  path = ""
}
FILENAME ~ /json$/ {
  if (match($0, /"CWAGENT_ROLE_ARN": *"[^"]+/)) role = substr($0, RSTART, RLENGTH)
  next
}

# Splits a line of TOML or YAML into key and value, and keeps the table or the component that it is in.
{ sub(/[ \r]+$/, ""); key = value = $0; opens = 0; yaml = FILENAME ~ /yaml$/ }
/^ *(#|$)/ { next }
{
  sub(/ *(=|: |:$).*/, "", key)
  gsub(/[ "]/, "", key)
  if (yaml) sub(/^[^:]*: */, "", value); else sub(/^[^=]*= */, "", value)
  gsub(/^["\047]|["\047]$/, "", value)
  match($0, /^ */)
}
!yaml && /^ *\[/ { block = key; gsub(/\[|\]/, "", block); opens = 1 }
yaml && !RLENGTH { block = ""; indent = 0; next }
yaml && !indent { indent = RLENGTH }
yaml && RLENGTH == indent { block = key; opens = 1 }

block ~ /^inputs\.logfile\.file_config/ {
  if (block ~ /filters$/) {
    if (opens) { flags = flags ~ /f/ ? flags : flags "f"; expression = "" }
    if (key == "expression" && value ~ /__PLAIN__/) expression = value
    if (key == "type" && expression != "") filters = filters "," (value == "include") expression
  } else if (opens) { entry(); flags = "-"; group = stream = filters = encoded = "" }
  else if (key == "file_path") path = unescape(value)
  else if (key == "log_group_name") group = value
  else if (key == "log_stream_name") stream = value
  else if (key == "encoding") encoded = value !~ /8$/
  else if (key == "blacklist" && value != "") flags = flags "u"
  else if (key ~ /^timestamp_(layout|regex)/ && flags !~ /t/) flags = flags "t"
  else if (key value == "publish_multi_logstrue") flags = flags "m"
  else if (key value ~ /^(from_beginningfalse|pipetrue)$/) flags = flags "e"
  next
}
block ~ /__OWN_METRICS__/ { next }
opens {
  if (block ~ /__METRICS__/) say("metrics")
  if (block ~ /__LOGS__/) say("logs")
  if (block ~ /__OTHER_LOGS__/) say("other-logs")
  if (block ~ /__TRACES__/) say("traces")
  if (block ~ /__APPLICATION_SIGNALS__/) say("application_signals")
  else if (block ~ /__EMF__/) { say("emf"); if (yaml) say("metrics") }
  if (block ~ /__DEVICES__/) say("devices")
  if (block ~ /__OTLP_POLLED__/) say("otlp-polled")
  if (isTagger = block ~ /__TAGGER__/) say("tagger")
  isExporter = block ~ /__EXPORTER__/
  if (yaml) say(block == "awscloudwatch" ? "exporter" : "yaml")
  input++
  if (block ~ /__POLLED__/) polled[input] = usual
  inYaml[input] = yaml
}
key ~ /__INTERVAL__/ {
  time = seconds(value)
  if (time > slowest) slowest = time
  if (block == "agent") usual = time
  if (input in polled) polled[input] = time
  if (isExporter) keep("flush", time)
  if (block == "outputs.cloudwatchlogs") print "F" time
}
/__PID_COUNT__/ { say("pid-count") }
isTagger && /(- |")InstanceId("|$)/ { say("instance-id") }
/drop_original_metrics/ && value !~ /^(\[\]|[{][}]|null)$/ { say("drops") }
value == "" { next }
key == "file_state_folder" { say("S" (folder = value)); say("P" folder); say("G" folder "/*") }
block == "agent" {
  if (key == "hostname") keep(key, value)
  if (key value == "omit_hostnametrue") say("no-host")
  if (key == "logfile") print "L" value
  if (key == "run_as_user" && value != "root") print "U" value "\nuser"
}
isExporter {
  if (key == "namespace") keep(key, value)
  if (key == "region") keep(key, cut(value, 30))
  if (key == "role_arn") keep("role", account(value))
  if (key == "endpoint_override" && value !~ /__AWS_ENDPOINT__/) say("endpoint")
}
key ~ /^(profile|shared_credential_file)$/ && (isExporter || block ~ /__OTLP_AUTH__/) { say("profile") }
key ~ /^(role_)?arn$/ && block ~ /__OTLP_AUTH__/ {
  if (value ~ /CWAGENT_ROLE_ARN/) value = role
  if (value != "") keep("otlp-role", account(value))
}
key ~ /^(metrics_)?endpoint$/ && block ~ /__OTLP__/ {
  split(value, part, ".")
  keep("otlp", value ~ "^https://monitoring[.][a-z0-9-]+[.](amazonaws[.]com|api[.]aws)" ? cut(part[2], 30) : "other")
}
END {
  entry()
  # Where both files name an input, the YAML holds its interval.
  for (input in polled) {
    time = polled[input] ? polled[input] : 60
    if (!fastest[inYaml[input]] || time < fastest[inYaml[input]]) fastest[inYaml[input]] = time
  }
  keep("polled", fastest[1] ? fastest[1] : fastest[0])
  print "interval " slowest + 0 "s"
  for (name in fact) print name, fact[name]
}
