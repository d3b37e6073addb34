/**
 * What the probe looks for in the agent's configuration and log. Each goes into both scripts in place of
 * `__NAME__`, so it may use only what awk and .NET read alike, no single quote, and no bare slash in
 * brackets, where BusyBox ends the pattern.
 */
export const PATTERNS = {
  // A table of the TOML, or a component of the YAML. The agent's own `systemmetrics` are not the user's.
  METRICS: /^(outputs\.cloudwatch|awscloudwatch(\/.*)?|otlp_?http\/metrics)$/,
  OWN_METRICS: /\/systemmetrics$/,
  LOGS: /^(inputs\.(logfile|windows_event_log)|(journald|filelog|windowseventlog)(\/.*)?|otlp_?http\/logs)$/,
  TRACES: /^(awsxray(\/.*)?|otlp_?http\/traces)$/,
  APPLICATION_SIGNALS: /\/app(lication)?_signals/,
  EXPORTER: /^(outputs\.cloudwatch|awscloudwatch)$/,
  TAGGER: /^(processors\.)?ec2tagger$/,
  /** Inputs that always have something to report. The others relay, or watch what may not be there. */
  POLLED: /^(inputs\.|telegraf_)(cpu|mem|swap|disk|diskio|net|netstat|processes|win_perf_counters)(\/.*)?$/,
  /** Inputs that report for as long as the node has their device, which it may never have had. */
  DEVICES: /^(inputs\.|telegraf_)(ethtool|nvidia_smi)|^aws(ebs)?nvmereceiver/,
  /** Metrics that travel as log events. */
  EMF: /^(awsemf|awscloudwatchlogs\/emf|inputs\.prometheus)/,
  /** Logs that leave no state files. */
  OTHER_LOGS: /^(journald|filelog|windowseventlog|otlp_?http\/logs)/,
  OTLP: /^otlp_?http\/metrics$/,
  OTLP_AUTH: /^sigv4auth(\/monitoring)?$/,
  OTLP_POLLED: /^hostmetrics/,

  // A line of either.
  /** Unlike procstat's other metrics, it is sent when no process matches. */
  PID_COUNT: /fieldpass = .*"pid_count"/,
  /** A filter's expression that Go, awk and .NET read alike. */
  PLAIN: /^[A-Za-z0-9_ :=-]+(\|[A-Za-z0-9_ :=-]+)*$/,
  INTERVAL: /^(interval|collection_interval|force_flush_interval|aws:AggregationInterval)$/,
  AWS_ENDPOINT: /\.(amazonaws\.com(\.cn)?|api\.aws)[:0-9]*\/?$/,

  // The log. Lines are sorted by where they come from, as the wordings of errors will never all be known.
  AGENT_START: /I! Starting AmazonCloudWatchAgent/,
  /** Old agents misspell the last word. */
  TAGS_FETCHED: /Initial retrieval of tags succe/,
  /** Some versions let the OpenTelemetry Collector write its own format, with tabs. */
  COMPLAINT: /^[0-9-]*T[0-9:.]*Z( [EW]! |\t(warn|error)\t)/,
  /** Narrow enough not to match the name of a log group, which a failure quotes. */
  HARMLESS:
    / [Rr]etention[ :]|RetentionPolicy|SequenceToken|AlreadyAccepted|AlreadyExists|OperationAborted|Error refreshing|Will retry the request|systemmetrics/,
  THROTTLED: / Throttling|ThrottlingException|Rate exceeded/,
  FILE_OPENED: /piping log from|file no longer exists/,
  NO_DESCRIPTORS: /too many open files/,
  /** Of a failure to send logs: the batch is not tried again. */
  LINES_LOST: /will not retry|request dropped/,
  TAGS_FAILED: /ec2tagger.*for initial retrieval|Instance Tags failed/,
  STATE_UNSAVED: /saving (file )?state|persist state/,
  FILE_UNREADABLE: /Failed to (tail file|find target files for file config) /,
  LINES_DISCARDED: /out of accepted time range|log events.* are (too old|too new|expired)/,
  METRICS_FAILED: /E! (cloudwatch: |\[outputs\.cloudwatch\])|WriteToCloudWatch failure/,
  LOGS_FAILED: /E! \[outputs\.cloudwatchlogs\]|when sending logs|Unable to create log stream/,
  EXPORT_FAILED:
    /(E! |\terror\t).*kind": ?"exporter"|Exporting failed|Error occurs in PutLogEvents|Failed to get credential/,

  // Known wordings, which only choose the cause. The first that matches wins.
  SKEWED:
    /Signature expired|Signature not yet current|RequestExpired|RequestTimeTooSkewed|has expired or is not yet valid/,
  CREDENTIALS:
    /NoCredentialProviders|ExpiredToken|InvalidClientTokenId|UnrecognizedClient|SharedCreds|SignatureDoesNotMatch|InvalidSignature|AuthFailure|EC2RoleRequestError|(retrieving|cached|get) credential|Status Code 401/,
  DENIED: /AccessDenied|UnauthorizedOperation|not authorized|Status Code 403/,
  UNREACHABLE:
    /RequestError|request send failed|an HTTP request|[Tt]imeout|no such host|connection re|deadline exceeded|dial tcp/,

  // The log on Windows. Only .NET reads these.
  /** The agent asks Windows for its texts in English, where that is installed. */
  FILE_LOCKED: /by another process|another process has locked/,
  /** Logged once, at the agent's start. */
  CHANNEL_REFUSED: /W! \[wineventlog\] EvtSubscribe\(\), name (?<name>.+?), err/,
  CHANNEL_RETRIED: /Unable to re-subscribe: \w+\(\), name (?<name>.+?), err/,
  /** An event that it could not render, and will never send. */
  EVENT_SKIPPED: /I! \[wineventlog\] .*\(\)|collecting windows events|Will skip the event/,
};
