/** What the probe looks for in the agent's log on Windows alone. Only .NET reads these. */
export const WINDOWS_PATTERNS = {
  /** The agent asks Windows for its texts in English, where that is installed. */
  FILE_LOCKED: /by another process|another process has locked/,
  /** Said once, at the agent's start. */
  CHANNEL_REFUSED: /W! \[wineventlog\] EvtSubscribe\(\), name (?<name>.+?), err/,
  CHANNEL_RETRIED: /Unable to re-subscribe: \w+\(\), name (?<name>.+?), err/,
  /** An event that it could not render, and will never send. */
  EVENT_SKIPPED: /I! \[wineventlog\] .*\(\)|collecting windows events|Will skip the event/,
};
