# Runs one step of the probe, with stand-ins for what Wine lacks and for the passing of time.
$case = Get-Content -Raw C:\stand-ins\case.json | ConvertFrom-Json -AsHashtable
$global:slept = 0
$env:SystemRoot = 'C:\stand-ins\Windows'

function Get-TimeAgo($minutes) { [DateTimeOffset]::FromUnixTimeMilliseconds($case.at).UtcDateTime.AddMinutes(-$minutes) }
function Get-Date { Get-TimeAgo 0 }
function Get-Process($name) { if ($name -eq 'amazon-cloudwatch-agent') { @{ StartTime = Get-TimeAgo $case.startedMinutesAgo } } }
function Get-CimInstance { @{ LastBootUpTime = Get-TimeAgo 50000 } }
function Get-ItemProperty { @{ ObjectName = $case.account ?? 'LocalSystem' } }
function Get-Service { $case.services }

function Start-Sleep($seconds) {
  $global:slept += $seconds
  if ($case.later -and $slept -ge $case.later.seconds) {
    foreach ($move in $case.later.moves) { [IO.File]::Move($move.from, $move.to, $true) }
    $case.later = $null
  }
}

# A call to a dead server never returns.
function New-Call($type, $item, $method) {
  if (-not $case.deadServer -or "$item".Replace('/', '\') -notlike "\\$($case.deadServer)\*") { return [Delegate]::CreateDelegate($type, $item, $method) }
  [Delegate]::CreateDelegate([Func[bool]], [Threading.ManualResetEvent]::new($false), 'WaitOne')
}

# Understands the terms that the probe may ask for, and refuses any other query as Windows would.
function Select-Event($events, $query) {
  if ($query -eq '*') { return $events }
  if ($query -notmatch '^\*\[System\[(.+)\]\]$') { throw "Not a query: $query" }
  $terms = $Matches[1]
  if (($terms -split ' and | or ').Count -gt 21) { throw "Too many terms: $query" }
  foreach ($term in $terms -split ' and ') {
    $numbers = [regex]::Matches($term, '\d+').Value
    $events = switch -Regex -CaseSensitive ($term) {
      '^EventRecordID>\d+$' { $events | Where-Object { $_.record -gt $numbers } }
      '^\(Level=\d( or Level=\d)*\)$' { $events | Where-Object { $_.level -in $numbers } }
      '^\(EventID=\d+( or EventID=\d+)*\)$' { $events | Where-Object { $_.id -in $numbers } }
      default { throw "Not a term: $term" }
    }
  }
  $events
}

class Record {
  $RecordId; $LogName; $TimeCreated; $Description
  [object] FormatDescription() { return $this.Description }
}
class Reader {
  $BatchSize; $IsSlow; [Collections.Queue]$Records = @(); $Given = @()
  [object] ReadEvent([timespan]$limit) {
    if ($this.IsSlow) { throw [Diagnostics.Eventing.Reader.EventLogException]::new('The operation timed out.') }
    if (-not $this.Records.Count) { return $null }
    $this.Given += $this.Records.Peek()
    return $this.Records.Dequeue()
  }
  # A record reads its fields through its reader. PowerShell gives null for a property that throws.
  Dispose() {
    foreach ($it in $this.Given) { $it.RecordId = $it.LogName = $it.TimeCreated = $it.Description = $null }
  }
}

# Without channels in the case, the probe meets Wine's own event log, which cannot be asked.
function New-Reader($name, $text, $query) {
  if (-not $case.channels) { return [Diagnostics.Eventing.Reader.EventLogReader]::new($query) }
  $channel = $case.channels[$name]
  if (-not $channel) { throw [Diagnostics.Eventing.Reader.EventLogNotFoundException]::new() }
  $reader = [Reader]@{ IsSlow = $channel.isSlow -and $text -ne '*' }
  foreach ($it in Select-Event $channel.events $text | Sort-Object { $_.record } -Descending:$query.ReverseDirection) {
    $reader.Records.Enqueue([Record]@{ RecordId = $it.record; LogName = $it.logName ?? $name; TimeCreated = Get-TimeAgo $it.ageMinutes; Description = $it.isUnworded ? $null : 'A secret' })
  }
  $reader
}

foreach ($path in $case.hidden) { [IO.File]::SetAttributes($path, 'Hidden') }
$locks = foreach ($path in $case.locked) { [IO.File]::Open($path, 'Open', 'Write', 'None') }
try {
  & C:\stand-ins\probe.ps1
} finally { foreach ($lock in $locks) { $lock.Dispose() } }
if ($env:WINDOWS_DEBUG) { $Error | ForEach-Object { Write-Error "$_ $($_.InvocationInfo.PositionMessage)" } }
