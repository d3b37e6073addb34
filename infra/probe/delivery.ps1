# The probe's second step on Windows: where telemetry goes, and how it fares. It changes nothing, and judges nothing.
# It prints the facts of delivery.sh, and those of the event logs. No line of a configuration or a log is printed.
$ErrorActionPreference = 'SilentlyContinue'
$data = "$env:ProgramData\Amazon\AmazonCloudWatchAgent"
$toml = "$data\amazon-cloudwatch-agent.toml"
$mode = $ExecutionContext.SessionState.LanguageMode
if ($mode -ne 'FullLanguage') { "PowerShell runs in $mode mode."; exit 0 }
if (-not (Test-Path $toml)) { '@@ done 0'; exit 0 }
$now = (Get-Date).ToUniversalTime()
$clock = [Diagnostics.Stopwatch]::StartNew()
# The seconds that one call may take. The files get eight times that, and the event logs must end by fifteen times.
$patience = 5
# The bytes left for lines that can be done without.
$room = 2380
$silent = @{}
[regex]::CacheSize = 64

function Write-Fact { $line = $args -join ' '; $script:room -= $line.Length + 2; $line }
function Get-Cut($text, $length) { "$text" -replace '[^ -~]', '?' -replace "(?<=^.{$length}).+" }
function Get-Age($time) { if ($time) { [long][Math]::Ceiling(($now - $time).TotalSeconds) } else { '-' } }
function Write-Latest($name, $times) { if ($times) { Write-Fact $name (Get-Age @($times | Sort-Object)[-1]) } }
function Get-Epoch($file) { [long][Math]::Floor(($file.LastWriteTimeUtc - [datetime]'1970-01-01').TotalSeconds) }
function Get-Seconds($text) {
  if ($text -match '^(\d+h)?(\d+m)?(\d+s)?$') { 3600 * ($Matches[1] -replace 'h') + 60 * ($Matches[2] -replace 'm') + ($Matches[3] -replace 's') } else { 0 }
}
function Assert-Time($calls) { if ($clock.Elapsed.TotalSeconds -gt $calls * $patience) { throw } }

# A dead share blocks its caller for minutes. A thread of the pool can be left behind, and does not hold up the exit.
function Invoke-Bounded($item, $type, $method) {
  Assert-Time 8
  $server = "$item" -replace '^(\W\W[^\\/]+).*', '$1'
  if ($silent[$server]) { throw }
  $task = [Threading.Tasks.Task]::Run([Delegate]::CreateDelegate($type, $item, $method))
  if (-not $task.Wait(1000 * $patience)) { $silent[$server] = 1; throw }
  $task.Result
}

# A folder that is not there is empty. Any other failure is thrown.
function Get-Listing([IO.DirectoryInfo]$folder) {
  try { Invoke-Bounded $folder ([Func[IO.FileSystemInfo[]]]) GetFileSystemInfos }
  catch { if ($_.Exception.GetBaseException() -isnot [IO.DirectoryNotFoundException]) { throw } }
}

# A listing shows an old size and time for a file that is held open, so each file is asked for its own.
function Read-Measures([IO.FileInfo]$file) { Invoke-Bounded $file ([Action]) Refresh | Out-Null; $file }

# Sets $size and $read, which is -1 on a failure. A negative offset reads the end. Writers keep every right, rotation included.
function Read-Part($path, [long]$offset, $count) {
  $stream = $null; $script:read = -1
  try {
    $stream = [IO.File]::Open($path, 'Open', 'Read', 'ReadWrite, Delete')
    $script:size = $stream.Length
    if ($offset -lt 0) { $offset = [Math]::Max([long]0, $size - $count) }
    $stream.Position = $offset
    $bytes = (New-Object IO.BinaryReader $stream).ReadBytes([Math]::Min([long]$count, $size - $offset))
    $script:read = $bytes.Length
    [Text.Encoding]::UTF8.GetString($bytes)
  } catch { '' } finally { if ($stream) { $stream.Dispose() } }
}

function Get-StateName($path) { $path -replace '[\\/ :]', '_' }
# A state that cannot be read is '?'.
function Get-Offset($state) {
  if (-not $state) { '-' } elseif ((Read-Part $state.FullName 0 20) -match '^\d+') { [long]$Matches[0] } else { '?' }
}

# ---- The configuration
$said = @{}; $fact = @{}; $polled = @(); $entries = @(); $channels = @(); $pathOf = @{}; $slowest = 0; $usual = 60; $flush = 5
foreach ($file in @($toml, "$data\amazon-cloudwatch-agent.yaml") + @(Get-Item "$data\Configs\*.yaml")) {
  $yaml = "$file" -ne $toml
  foreach ($line in @(Get-Content -LiteralPath "$file" -Encoding UTF8) -notmatch '^ *(#|$)') {
    $key = $line -replace ' *(=|: |:$).*' -replace '[ "]'
    $depth = $line.Length - $line.TrimStart(' ').Length
    if ($yaml) {
      $value = ($line -replace '^[^:]*: *').Trim(" '""")
      if ($depth -eq 0) { $block = ''; $indent = 0; continue }
      if (-not $indent) { $indent = $depth }
      $opens = $depth -eq $indent
    } else {
      $value = ($line -replace '^[^=]*= *' -replace '^"|" *$').Replace('\\', '\')
      $opens = $key.StartsWith('[')
    }
    if ($opens) { $block = $key.Trim('[]') }
    if ($block -cmatch '__OWN_METRICS__') { continue }
    if ($opens) {
      $table = @{ inYaml = $yaml; pace = $usual; filters = @() }
      if ($block -eq 'awscloudwatch') { $said.exporter = 1 } elseif ($yaml) { $said.yaml = 1 }
      switch -Regex -CaseSensitive ($block) {
        '__METRICS__' { $said.metrics = 1 }
        '__LOGS__' { $said.logs = 1 }
        '__OTHER_LOGS__' { $said['other-logs'] = 1 }
        '__TRACES__' { $said.traces = 1 }
        '__TAGGER__' { $said.tagger = 1 }
        '__DEVICES__' { $said.devices = 1 }
        '__OTLP_POLLED__' { $said['otlp-polled'] = 1 }
        '__POLLED__' { $polled += $table }
        '^inputs.logfile.file_config$' { $entries += $table; $entry = $table }
        '^inputs.windows_event_log.event_config$' { $channels += $table; $entry = $table; $said['event-logs'] = 1 }
        '_config.filters$' { $entry.filters += $table }
        '__APPLICATION_SIGNALS__' { $said.application_signals = 1; break }
        '__EMF__' { $said.emf = 1; if ($yaml) { $said.metrics = 1 } }
      }
      continue
    }
    $table[$key] = $value
    $isExporter = $block -cmatch '__EXPORTER__'
    $isAuth = $block -cmatch '__OTLP_AUTH__'
    if (-not $yaml -and $line -cmatch '__PID_COUNT__') { $said['pid-count'] = 1 }
    if ($block -cmatch '__TAGGER__' -and $line -cmatch '(- |")InstanceId("|$)') { $said['instance-id'] = 1 }
    if ($line -match 'drop_original_metrics' -and $value -notmatch '^(\[\]|[{][}]|null)$') { $said.drops = 1 }
    if ($isAuth -and $value -match 'CWAGENT_ROLE_ARN') { $value = "$((Get-Content -Raw "$data\env-config.json" | ConvertFrom-Json).CWAGENT_ROLE_ARN)" }
    if (-not $value) { continue }
    switch -Regex -CaseSensitive ($key) {
      '__INTERVAL__' {
        $time = Get-Seconds $value
        if ($time -gt $slowest) { $slowest = $time }
        if ($time) { $table.pace = $time }
        if ($block -eq 'agent') { $usual = $time }
        if ($block -eq 'outputs.cloudwatchlogs' -and $time) { $flush = $time }
        if ($isExporter) { $fact.flush = $time }
      }
      '^logfile$' { $log = $value }
      '^file_state_folder$' { $folder = $value }
      '^log_.*_name$' { if ($table.file_path) { $pathOf["$($table.log_group_name)/$($table.log_stream_name)"] = $table.file_path } }
      '^hostname$' { if ($block -eq 'agent') { $fact.hostname = Get-Cut $value 255 } }
      '^omit_hostname$' { if ($block -eq 'agent' -and $value -eq 'true') { $said['no-host'] = 1 } }
      '^(namespace|region)$' { if ($isExporter -and -not $fact[$key]) { $fact[$key] = Get-Cut $value @{ region = 30; namespace = 255 }[$key] } }
      '^(role_)?arn$' {
        $account = 'unknown'
        if ($value -match '::(\d{12}):') { $account = $Matches[1] }
        if ($isExporter -and -not $fact.role) { $fact.role = $account }
        if ($isAuth) { $fact['otlp-role'] = $account }
      }
      '^(profile|shared_credentials?_file)$' { if ($isExporter -or $isAuth) { $said.profile = 1 } }
      '^endpoint_override$' { if ($isExporter -and $value -notmatch '__AWS_ENDPOINT__') { $said.endpoint = 1 } }
      '^(metrics_)?endpoint$' {
        if ($block -cmatch '__OTLP__') {
          $fact.otlp = 'other'
          if ($value -match '^https://monitoring\.([a-z0-9-]{1,30})\.(amazonaws\.com|api\.aws)') { $fact.otlp = $Matches[1] }
        }
      }
    }
  }
}

Write-Fact '@@ telemetry 0'
if (Test-Path "$env:USERPROFILE\.aws\credentials") { $said.profile = 1 }
if (Test-Path "$env:ProgramW6432\Amazon\AmazonCloudWatchAgent\amazon-cloudwatch-agent.exe") { $said.binary = 1 }
# An account other than LocalSystem may not see what the probe sees.
if ((Get-ItemProperty HKLM:\SYSTEM\CurrentControlSet\Services\AmazonCloudWatchAgent).ObjectName -like '*[\@]*') { $said.user = 1 }
# Where both files name an input, the YAML holds its interval.
if ($polled) { $fact.polled = @($polled | Sort-Object { $_.pace - 1e9 * $_.inYaml })[0].pace }
$fact.interval = "$($slowest)s"
$fact.host = Get-Cut ([Net.Dns]::GetHostName()) 100
$fact.loaded = Get-Epoch ([IO.FileInfo]$toml)
$changed = Get-Item "$data\amazon-cloudwatch-agent.json", "$data\Configs\*", "$data\common-config.toml" | Sort-Object LastWriteTimeUtc
if ($changed) { $fact.changed = Get-Epoch @($changed)[-1] }
foreach ($name in $said.Keys) { Write-Fact $name }
foreach ($name in $fact.Keys) { Write-Fact $name $fact[$name] }

# ---- The agent's log
# The present minute is one of the 30.
$since = $now.AddMinutes(-29).ToString('s').Substring(0, 16)
$seen = @{}; $refused = @{}; $retried = @{}; $first = '-'; $minute = '-'; $dated = ''

function Add-Line($stream, $path) {
  if (-not $seen[$stream]) { $seen[$stream] = @{ last = '-', '-', '-'; minutes = 0; lines = 0; named = '' } }
  $it = $seen[$stream]
  if ($it.last[0] -ne $minute) {
    $it.last = $minute, $it.last[0], $it.last[1]
    if ($minute -ge $since) { $it.minutes += 1 }
  }
  $it.lines += 1; $it.path = $path
  $found = switch -Regex -CaseSensitive ($line) {
    '__SKEWED__' { 'skewed'; break }
    '__CREDENTIALS__' { 'credentials'; break }
    '__DENIED__' { 'denied'; break }
    '__UNREACHABLE__' { 'unreachable' }
  }
  if ($found) { $it.kind = $found; $it.named = $minute } elseif ($it.named -lt $since -and $it.named -ne $minute) { $it.kind = 'other' }
}

try { Read-Measures $log | Out-Null } catch { $log = '' }
$text = Read-Part $log (-1) 2000000
Write-Fact '@@ log' ([int]($read -lt 0))
$groups = @($pathOf.Keys | Sort-Object Length)
foreach ($line in $text.Split("`n")) {
  # Agents before 1.300031 date some lines in local time, as in 12:00:00.000+0900. The patterns expect UTC.
  if ($line -match '^([\d-]+T[\d:.]+[-+]\d\d:?\d\d)(.*)') { $line = ('{0:s}Z' -f ($Matches[1] -as [DateTimeOffset]).UtcDateTime) + $Matches[2] }
  if ($line -match '^\d{4}-\d\d-\d\dT\d\d:\d\d') {
    $minute = $Matches[0]
    if ($first -eq '-') { $first = $minute }
  }
  switch -Regex -CaseSensitive ($line) {
    '^.{19}Z D! ' { break }
    '__AGENT_START__' { $seen = @{ starts = $seen.starts; ever = $seen.ever }; $refused = @{}; $retried = @{}; Add-Line starts }
    '__TAGS_FETCHED__' { $seen.Remove('tags') }
    '__FILE_OPENED__' { Add-Line opened; Add-Line ever }
    '__NO_DESCRIPTORS__' { Add-Line descriptors }
    '__EVENT_SKIPPED__' { Add-Line skipped; break }
    '__CHANNEL_REFUSED__' { $refused[$Matches.name] = 1; break }
    '__CHANNEL_RETRIED__' { $retried[$Matches.name] += @($minute); break }
    '__COMPLAINT__' {
      switch -Regex -CaseSensitive ($line) {
        '__TAGS_FAILED__' { Add-Line tags; break }
        '__STATE_UNSAVED__' { Add-Line state; break }
        '__FILE_UNREADABLE__(?<path>.*?)(,? with error|$)' {
          Add-Line tail $Matches.path
          if ($line -match '__FILE_LOCKED__') { Add-Line locked }
          break
        }
        '__LINES_DISCARDED__' {
          $dated = [regex]::Match($line, 'timestamp \((\d{4}-\d\d-\d\d)').Groups[1].Value
          # Files can share a log group, so the longest name decides.
          $path = ''
          foreach ($group in $groups) { if ($line.Contains("($group") -or $line.Contains("'$group")) { $path = $pathOf[$group] } }
          Add-Line discard $path
          break
        }
        '__HARMLESS__' { break }
        '' { $slow = 'slow_' * ($line -cmatch '__THROTTLED__') }
        '__METRICS_FAILED__' { Add-Line "${slow}metrics"; break }
        '__LOGS_FAILED__' {
          Add-Line "${slow}logs"
          if (-not $slow -and $line -cmatch '__LINES_LOST__') { Add-Line lost }
          break
        }
        '__EXPORT_FAILED__' { if (-not $slow) { Add-Line export } }
      }
    }
  }
}
foreach ($stream in $seen.Keys) {
  $it = $seen[$stream]
  if ($it) { Write-Fact $it.kind $it.minutes $it.last[0] $stream $it.last[2] $it.lines (Get-Cut $it.path 200) }
}
if ($dated) { Write-Fact dated $dated }
if ($read -ge 0) { $wanted = [Math]::Min([long]2000000, $size); Write-Fact read $read $wanted ($size - $wanted) $first }

# ---- The files that the agent follows
$states = @{}; $status = 0
try { if ($folder) { foreach ($state in Get-Listing $folder) { $states[$state.Name] = $state } } } catch { $status = 124 }

# Paths are compared with forward slashes. A variable may stand for anything, and so may a class that starts with ^.
function Convert-Pattern($pattern) {
  $text = [regex]::Escape($pattern) -replace '\\\*\\\*|\\\$(\\\{\w+}|\w+)', '.*' -replace '\\\*', '[^/]*' -replace '\\\?|\\\[\\\^.*?]', '[^/]'
  $text = $text -replace '\\\[!', '[^' -replace '\\\[', '['
  if ($text -match '\{.*}') { $text = $text -replace '(?<=\{[^}]*),|,(?=[^{]*})', '|' -replace '\\\{', '(' -replace '}', ')' }
  "^$text$"
}

# Enters only the folders that can lead to a match. The agent follows no link to a folder under **.
function Find-Path($parent, $depth) {
  $prefix = Convert-Pattern ($parts[0..$depth] -join '/' -replace '(\*\*|\{).*', '**')
  $isDeep = $pattern.Contains('**')
  foreach ($item in Get-Listing "$parent/") {
    $path = "$parent/$($item.Name)"
    if ($item -is [IO.FileInfo]) { if ($path -match $loose) { $path } }
    elseif ($path -match $prefix -and $(if ($isDeep) { -not ($item.Attributes -band 1024) } else { $depth + 1 -lt $parts.Count })) {
      # The agent, too, passes over a folder that is closed to it.
      try { Find-Path $path ($depth + 1) } catch { if ($_.Exception.GetBaseException() -isnot [UnauthorizedAccessException]) { throw } }
    }
  }
}

if ($entries) {
  Write-Fact '@@ files' $status
  $number = 0; $matched = 0; $unsure = 0; $followed = 0; $more = 0; $candidates = @(); $sent = @(); $filtered = @{}
  foreach ($entry in $entries) {
    $number += 1
    $pattern = $entry.file_path.Replace('\', '/')
    $isSure = -not $entry.blacklist -and $pattern -notmatch '\[\^|/\.\.?/.*[*?]|\$[{\w]'
    $found = @(); $doubt = $pattern -match '\$[{\w]'
    try {
      $paths = @($pattern); $parts = $pattern -split '(?<!^/?)/+'
      $strict = Convert-Pattern ($parts -join '/')
      if ($doubt) {
        $recent = $states.Values | Sort-Object LastWriteTimeUtc | Select-Object -Last 200
        $paths = @($recent | ForEach-Object { (Read-Part $_.FullName 0 2000).Replace('\', '/').Split("`n")[1] }) -match $strict
      } elseif ($pattern -match '[*?[{]') {
        # The agent's patterns mind the case of letters, its /**/ needs a folder, and its older versions take braces as text.
        # What matches only otherwise counts if it has a state.
        $loose = $strict.Replace('/.*/', '/(.*/)?')
        $root = $parts -join '/' -replace '/[^/]*[*?[{].*'
        $paths = @(Find-Path $root ($root -split '(?<!^/?)/').Count) + @($paths -notmatch '[*?]' | Where-Object { $states[(Get-StateName $_)] })
      }
      $found = @(foreach ($path in $paths -notmatch '\.(gz|bz2|zip|tar|zst|rar)$') {
        $state = $states[(Get-StateName $path)]
        $isExact = $isSure -and ($path -ceq $pattern -or $path -cmatch $strict)
        if (-not $isExact -and -not $state) { $doubt = -not $isSure; continue }
        # So many can only have been listed, which shows that their server answers.
        if ($paths.Count -gt 200) { Assert-Time 8; $file = [IO.FileInfo]$path } else { $file = Read-Measures $path }
        # What is not there has every attribute, that of a folder too. What may not be seen throws.
        if ($file.get_Attributes() -band 16) { continue }
        if ($file.Attributes -band 1024 -and $file.Target) { $file = Read-Measures ([IO.Path]::Combine($file.DirectoryName, "$($file.Target)")) }
        @{ path = $path; file = $file; state = $state; written = Get-Age $file.LastWriteTimeUtc; flags = 'u' * -not $isExact }
      })
      # A rotation can leave a copy of the same second, which has no state and is the larger.
      $found = $found | Sort-Object { $_.written + 0.5 * -not $_.state - 0.4 / (1 + $_.file.Length) }
      # The agent may run under an account that sees more of a share.
      if (-not $found -and $pattern -like '//*') { throw }
    } catch { $doubt = $true; $more += 1 }
    if (-not $found) { $unsure += $doubt; continue }
    $found = @($found); $matched += 1; $followed += $found.Count

    $current = $found | Where-Object { $_.state } | Sort-Object { $_.state.LastWriteTimeUtc } | Select-Object -Last 1
    $latest = $current.state.LastWriteTimeUtc
    if ($latest) { $sent += $latest }
    $isMulti = $entry.publish_multi_logs -eq 'true'
    $isFromEnd = $entry.from_beginning -eq 'false'
    $flags = '-' + 'e' * $isFromEnd + 'm' * $isMulti + 't' * [bool]($entry.Keys -match '^timestamp_(layout|regex)') + 'f' * [bool]$entry.filters
    $live = $found | Where-Object { $_.written -ge -120 } | Select-Object -First 1
    $candidates += @(foreach ($it in $found) {
      $it.moved = $it.state.LastWriteTimeUtc
      if (-not $isMulti) {
        $it.moved = $latest
        if ($it -ne $found[0]) { if ($it -eq $live) { $it.flags += 'h' } elseif ($it -eq $current) { $it.flags = 'u' } else { continue } }
      }
      if (-not $it.file.Length -or $it.moved -gt $now.AddSeconds(-60) -or ($isFromEnd -and -not $it.state)) { continue }
      $it.flags = $flags + $it.flags
      if ($entry.filters) { $filtered[$it.path] = 1 }
      $it.entry = $entry; $it.number = $number; $it.latest = $latest
      $it
    })
  }

  $opened = 0
  $waiting = @(foreach ($it in $candidates | Sort-Object { $_.written + 1e10 * [bool]$_.entry.filters }) {
    try { Assert-Time 9 } catch { $more += 1; continue }
    $it.offset = Get-Offset $it.state
    $length = $it.file.Length
    if ("$($it.offset)" -eq "$length") { continue }
    if ($it.offset -is [string] -and $it.state -or ++$opened -gt 100) { $more += 1; continue }
    $from = 0
    if ($it.state -and $it.offset -le $length) { $from = $it.offset }
    # What follows the last line end is no whole line.
    $text = Read-Part $it.path $from 1000000
    $lines = $text.Substring(0, $text.LastIndexOf([char]10) + 1).Split("`n") -match '[^ \t\r\0]'
    foreach ($filter in $it.entry.filters) {
      if ($it.entry.encoding -match '[^8]$' -or $filter.expression -cnotmatch '__PLAIN__') { continue }
      if ($filter.type -eq 'include') { $lines = $lines -cmatch $filter.expression } else { $lines = $lines -cnotmatch $filter.expression }
    }
    if ($lines) { $it.waits = '1' } elseif ($read -lt 0 -or $from + $read -lt $size) { $it.waits = '?' } else { continue }
    # Windows may keep even a file's own time back while it is written, so a file with an offset is watched at any age.
    $it.isWatched = $lines -and -not $it.entry.filters -and ($it.written -lt 900 -or $from) -and $it.moved -lt $now.AddSeconds(-600) -and
      ($flush -le 15 -or $length - $from -gt 2000000)
    $it
  })

  # A quiet file that was just written looks like a busy one that is stuck, until the agent has had its time.
  $watched = 0
  while ($waiting.isWatched -contains $true -and $watched -lt 10 + [Math]::Min(15, $flush)) {
    Start-Sleep 1; $watched += 1
    $waiting = @(foreach ($it in $waiting) {
      if ([IO.File]::GetLastWriteTimeUtc("$folder\$(Get-StateName $it.path)") -gt $now.AddSeconds(-60)) { $sent += $now } else { $it }
    })
  }

  Write-Fact entries $number $matched $unsure ([int]($folder -and (Test-Path -LiteralPath $folder))) (Get-Cut $entries[0].file_path 80)
  Write-Fact flush $flush
  Write-Latest saved ($states.Values | Where-Object Length).LastWriteTimeUtc
  Write-Latest sent $sent
  Write-Fact watched $watched
  foreach ($it in $waiting) {
    $facts = $it.number, ($it.flags + 's' * $filtered[$it.path]), $it.file.Length, $it.offset, $it.written, (Get-Age $it.state.LastWriteTimeUtc), (Get-Age $it.latest), $it.waits
    $line = "file $facts $(Get-Cut $it.path.Replace('/', '\') 200)"
    # The event logs keep a share of the room.
    if ($line.Length -lt $room - 500 * [bool]$channels) { Write-Fact $line } else { $more += 1 }
  }
  Write-Fact more $more
  if ($followed -and -not $waiting -and -not $more) { Write-Fact followed $followed }
}

# ---- The event logs. They come last, as a hung Event Log service then costs nothing else.
# Of the newest events that the query selects, gives up to two that Windows can put into words. The agent skips the others,
# and those over two weeks old. A record cannot be relied on once its reader is closed, so its fields are copied.
function Read-Events($name, $path, $isWorded) {
  $query = [Diagnostics.Eventing.Reader.EventLogQuery]::new($name, 'LogName', $path)
  $query.ReverseDirection = $true
  $reader = [Diagnostics.Eventing.Reader.EventLogReader]::new($query)
  try {
    $reader.BatchSize = 1; $wanted = 1 + $isWorded
    for ($tries = 0; $wanted; $tries++) {
      Assert-Time 15
      if ($tries -gt 50) { throw }
      $record = $reader.ReadEvent([timespan]::FromSeconds(2))
      if (-not $record) { break }
      # A forwarded event keeps the number that it had at its source, which says nothing of what waits here.
      if ($record.LogName -ne $name) { throw }
      $time = $record.TimeCreated.ToUniversalTime()
      if ($isWorded -and (Get-Age $time) -gt 1209600) { break }
      if (-not $isWorded -or $record.FormatDescription()) { @{ id = $record.RecordId; time = $time }; $wanted -= 1 }
    }
  } finally { $reader.Dispose() }
}

if ($channels) {
  Write-Fact '@@ events' $status
  $settled = 0; $sent = @()
  $open = @(foreach ($entry in $channels) {
    $name = $entry.event_name
    $state = $states[(Get-StateName "Amazon_CloudWatch_WindowsEventLog_$($entry.log_group_name)_$($entry.log_stream_name)_$name")]
    $moved = $state.LastWriteTimeUtc
    if ($moved) { $sent += $moved }
    if ($moved -gt $now.AddSeconds(-600)) { $settled += 1; continue }
    $offset = Get-Offset $state
    $newest = '?'; $events = @(); $count = '?'
    try {
      $after = [long]"$offset".Replace('-', '0')
      $newest = [long](Read-Events $name '*' 0).id
      if ($newest -gt $after) {
        # Windows refuses more than about 21 terms, so this one takes the place of the agent's term for the age.
        $terms = @("EventRecordID>$after")
        foreach ($pair in ('Level', $entry.event_levels), ('EventID', $entry.event_ids)) {
          if ($pair[1] -match '\d') { $terms += '(' + ($pair[1] -replace '[^\d,]' -replace '\d+', "$($pair[0])=`$0" -replace ',', ' or ') + ')' }
        }
        $events = @(Read-Events $name "*[System[$($terms -join ' and ')]]" 1)
      }
      $count = $events.Count
    } catch { if ($_.Exception.GetBaseException().GetType().Name -eq 'EventLogNotFoundException') { $newest = '-' } }
    $retries = @($retried[$name]) -match 'T'
    $facts = ('-' + 'f' * [bool]$entry.filters + 'r' * $refused[$name]), $offset, (Get-Age $moved), $newest, $count
    $times = (Get-Age $events[-1].time), $retries.Count, (@('-') + $retries)[-1]
    @{ rank = 9 * $events.Count + $retries.Count; line = "channel $facts $times $(Get-Cut $name 100)" }
  })
  Write-Fact channels $channels.Count $settled $flush
  Write-Latest sent $sent
  foreach ($it in $open | Sort-Object { -$_.rank }) { if ($it.line.Length -lt $room) { Write-Fact $it.line } }
}
'@@ done 0'
exit 0
