# The probe's first step on Windows: the agent's status and the clock. It reads, and changes nothing.
# The format and the limits are in FORMAT.md.
$ErrorActionPreference = 'SilentlyContinue'
$mode = $ExecutionContext.SessionState.LanguageMode
if ("$mode" -ne 'FullLanguage') { "PowerShell runs in $mode mode."; exit 0 }

# Under a 32-bit SSM Agent, ProgramFiles and System32 are the 32-bit folders. Only then is there a Sysnative.
$programs = $env:ProgramW6432
if (-not $programs) { $programs = $env:ProgramFiles }
$system = "$env:SystemRoot\Sysnative"
if (-not (Test-Path "$system\cmd.exe")) { $system = "$env:SystemRoot\System32" }
$ctl = "$programs\Amazon\AmazonCloudWatchAgent\amazon-cloudwatch-agent-ctl.ps1"

# One byte a character, so that no display language overruns SSM's limit.
function Limit-Text($text, $length) {
  $text = "$text" -replace '\u00a0', ' ' -replace '\uff1a', ':' -replace '\uff08', '(' -replace '[^\r\n -~]+', '?'
  $text.Substring(0, [Math]::Min($text.Length, $length))
}

function Write-Section($name, $file, $arguments, $seconds, $length) {
  $status = 126
  $text = ''
  try {
    $info = New-Object System.Diagnostics.ProcessStartInfo
    $info.FileName = $file
    $info.Arguments = $arguments
    $info.UseShellExecute = $false
    $info.RedirectStandardInput = $true
    $info.RedirectStandardOutput = $true
    $info.RedirectStandardError = $true
    $process = [System.Diagnostics.Process]::Start($info)
    $process.StandardInput.Close()
    # Read meanwhile, as a full pipe would stop the program.
    $out = $process.StandardOutput.ReadToEndAsync()
    $err = $process.StandardError.ReadToEndAsync()
    $status = 124
    if ($process.WaitForExit($seconds * 1000) -and $out.Wait(2000)) {
      $status = $process.ExitCode
      $text = $out.Result
      if (($status -or -not $text.Trim()) -and $err.Wait(1000)) { $text += $err.Result }
    } else { $process.Kill() }
  } catch { $text = "$_" }
  "@@ $name $status"
  Limit-Text $text $length
}

function Write-Time($name, $time) {
  if ($time) { "@@ $name 0"; [long]($time.ToUniversalTime() - [datetime]'1970-01-01').TotalSeconds }
}

Write-Time now (Get-Date)
if (Test-Path $ctl) {
  Write-Section agent "$system\WindowsPowerShell\v1.0\powershell.exe" "-NoProfile -NonInteractive -ExecutionPolicy Unrestricted -File `"$ctl`" -a status" 35 400
} else {
  '@@ agent 1'
  'CloudWatch Agent not installed.'
}

# Time services other than Windows Time, and the Hyper-V provider that feeds it.
$others = @(Get-Service | Where-Object {
  $_.Status -eq 'Running' -and $_.Name -notmatch '^(W32Time|vmictimesync)$' -and
  "$($_.Name) $($_.DisplayName)" -match '\b(s?ntp|ptp|chrony|meinberg|tardis|dimension ?4|(net|network |domain )time|time ?(keeper|sync|client|adjust))'
})
# The path comes from the service and not from a process, which any user could name ntpd.
$ntpq = $null
foreach ($service in $others) {
  $image = (Get-ItemProperty "HKLM:\SYSTEM\CurrentControlSet\Services\$($service.Name)").ImagePath
  if ("$image" -match '^"?([a-z]:[^":]*\\)ntpd\.exe') { $ntpq = $Matches[1] + 'ntpq.exe' }
}
if ($ntpq -and (Test-Path $ntpq)) {
  Write-Section ntpd $ntpq '-c rv' 10 800
} else {
  Write-Section w32tm "$system\w32tm.exe" '/query /status /verbose' 10 1300
}
'@@ daemons 0'
Limit-Text ($others.Name -join ', ') 100
if ($ntpq) {
  Write-Time time-started (Get-Process ntpd | Select-Object -First 1).StartTime
}

# The status gives the start in local time with no zone.
Write-Time started (Get-Process amazon-cloudwatch-agent | Select-Object -First 1).StartTime
Write-Time booted (Get-CimInstance Win32_OperatingSystem -OperationTimeoutSec 4).LastBootUpTime

'@@ end 0'
exit 0
