# Of `size` bytes after the first `skip`: 1 if they hold a whole line that is not blank and passes the filters, and 0 if
# they hold none. Prints nothing if some never came.

{ start = at; at += length + 1 }
at > skip && at <= skip + size {
  if (start < skip) $0 = substr($0, skip - start + 1)
  if (!/[^ \t\r]/) next
  for (number = split(filters, filter, ","); number > 1; number--)
    if (($0 ~ substr(filter[number], 2)) != (filter[number] ~ /^1/)) next
  found = 1
  exit
}
END { if (found || at >= skip + size) print found + 0 }
