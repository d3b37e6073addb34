AWSTemplateFormatVersion: "2010-09-09"
Description: Pages through PagerDuty for the agent watchdog's findings, and when the watchdog itself is down

Parameters:
  RoutingKeySecret:
    Type: String
    Description: The name of a secret in Secrets Manager whose whole value is an Events API v2 routing key
    AllowedPattern: ^(?![A-Za-z0-9]{32}$)[\w/+=.@-]+$
    ConstraintDescription: must be a secret's name, and not the key itself
    NoEcho: true
  To:
    Type: String
    Description: The address that is mailed when an event does not reach the pager
    AllowedPattern: ^[^@\s,]+@[^@\s,]+$
  Urgencies:
    Type: CommaDelimitedList
    Description: The urgencies that page
    AllowedValues: [outage, fault, unchecked, run, remark]
    Default: outage,fault
  WatchdogStack:
    Type: String
    Description: The name of the watchdog's stack, in this account and region
    Default: AgentWatchdog
  Bus:
    Type: String
    Description: The name of the bus in the setting events.bus
    Default: default
  Endpoint:
    Type: String
    Description: For an account in PagerDuty's EU region, https://events.eu.pagerduty.com/v2/enqueue
    AllowedPattern: ^https://\S+$
    Default: https://events.pagerduty.com/v2/enqueue

Resources:
  # The connection adds the key to each body, so that no rule shows it. It must have a way to authorize too.
  Connection:
    Type: AWS::Events::Connection
    Properties:
      AuthorizationType: API_KEY
      AuthParameters:
        ApiKeyAuthParameters:
          ApiKeyName: X-Routing-Key
          ApiKeyValue:
            Fn::Sub: "{{resolve:secretsmanager:${RoutingKeySecret}}}"
        InvocationHttpParameters:
          BodyParameters:
            - Key: routing_key
              IsValueSecret: true
              Value:
                Fn::Sub: "{{resolve:secretsmanager:${RoutingKeySecret}}}"

  Pager:
    Type: AWS::Events::ApiDestination
    Properties:
      ConnectionArn: { Fn::GetAtt: [Connection, Arn] }
      HttpMethod: POST
      InvocationEndpoint: { Ref: Endpoint }
      # PagerDuty takes about 120 events a minute for a key.
      InvocationRateLimitPerSecond: 2

  PagerRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal: { Service: events.amazonaws.com }
      Policies:
        - PolicyName: Page
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: events:InvokeApiDestination
                # A destination's ARN ends in an id, which the one for policies lacks.
                Resource:
                  - Fn::GetAtt: [Pager, Arn]
                  - Fn::GetAtt: [Pager, ArnForPolicy]

  # One severity for all: a finding that gets worse joins its open alert, and would not page anew.
  Page:
    Type: AWS::Events::Rule
    Properties:
      EventBusName: { Ref: Bus }
      EventPattern:
        source: [agent-watchdog]
        detail-type: [Finding Opened, Finding Changed]
        detail:
          version: [1]
          urgency: { Ref: Urgencies }
      Targets:
        - Id: pager
          Arn: { Fn::GetAtt: [Pager, Arn] }
          RoleArn: { Fn::GetAtt: [PagerRole, Arn] }
          DeadLetterConfig: { Arn: { Fn::GetAtt: [Undelivered, Arn] } }
          # By default an event would be tried for a day before anyone heard of it.
          RetryPolicy: { MaximumEventAgeInSeconds: 3600 }
          InputTransformer:
            InputPathsMap: { id: $.detail.id, summary: $.detail.summary, account: $.detail.account }
            InputTemplate: >-
              {"event_action": "trigger", "dedup_key": "<id>",
              "payload": {"summary": "<summary>", "source": "<account>", "severity": "critical"}}

  # A closing event may have no urgency. PagerDuty ignores one for which no alert is open.
  Resolve:
    Type: AWS::Events::Rule
    Properties:
      EventBusName: { Ref: Bus }
      EventPattern:
        source: [agent-watchdog]
        detail-type: [Finding Closed]
        detail:
          version: [1]
      Targets:
        - Id: pager
          Arn: { Fn::GetAtt: [Pager, Arn] }
          RoleArn: { Fn::GetAtt: [PagerRole, Arn] }
          DeadLetterConfig: { Arn: { Fn::GetAtt: [Undelivered, Arn] } }
          RetryPolicy: { MaximumEventAgeInSeconds: 3600 }
          InputTransformer:
            InputPathsMap: { id: $.detail.id }
            InputTemplate: >-
              {"event_action": "resolve", "dedup_key": "<id>"}

  # A dead watchdog sends no event, and a failed run may have lost one. Alarms report to the default bus.
  WatchdogDown:
    Type: AWS::Events::Rule
    Properties:
      EventPattern:
        source: [aws.cloudwatch]
        detail-type: [CloudWatch Alarm State Change]
        detail:
          alarmName:
            - Fn::Sub: ${WatchdogStack}-NoHeartbeat
            - Fn::Sub: ${WatchdogStack}-FailedRuns
            - Fn::Sub: ${WatchdogStack}-NoWatch
          state: { value: [ALARM] }
      Targets:
        - Id: pager
          Arn: { Fn::GetAtt: [Pager, Arn] }
          RoleArn: { Fn::GetAtt: [PagerRole, Arn] }
          DeadLetterConfig: { Arn: { Fn::GetAtt: [Undelivered, Arn] } }
          RetryPolicy: { MaximumEventAgeInSeconds: 3600 }
          InputTransformer:
            InputPathsMap: { alarm: $.detail.alarmName, account: $.account, region: $.region }
            InputTemplate: >-
              {"event_action": "trigger", "dedup_key": "<account>/<region>/<alarm>",
              "payload": {"summary": "<alarm> in <region>: agents may be unwatched. Run agent-watchdog doctor.",
              "source": "<account>", "severity": "critical"}}

  WatchdogUp:
    Type: AWS::Events::Rule
    Properties:
      EventPattern:
        source: [aws.cloudwatch]
        detail-type: [CloudWatch Alarm State Change]
        detail:
          alarmName:
            - Fn::Sub: ${WatchdogStack}-NoHeartbeat
            - Fn::Sub: ${WatchdogStack}-FailedRuns
            - Fn::Sub: ${WatchdogStack}-NoWatch
          state: { value: [OK] }
      Targets:
        - Id: pager
          Arn: { Fn::GetAtt: [Pager, Arn] }
          RoleArn: { Fn::GetAtt: [PagerRole, Arn] }
          DeadLetterConfig: { Arn: { Fn::GetAtt: [Undelivered, Arn] } }
          RetryPolicy: { MaximumEventAgeInSeconds: 3600 }
          InputTransformer:
            InputPathsMap: { alarm: $.detail.alarmName, account: $.account, region: $.region }
            InputTemplate: >-
              {"event_action": "resolve", "dedup_key": "<account>/<region>/<alarm>"}

  Undelivered:
    Type: AWS::SQS::Queue
    DeletionPolicy: Delete
    UpdateReplacePolicy: Delete
    Properties:
      MessageRetentionPeriod: 1209600
      SqsManagedSseEnabled: true

  UndeliveredPolicy:
    Type: AWS::SQS::QueuePolicy
    Properties:
      Queues: [{ Ref: Undelivered }]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sqs:SendMessage
            Principal: { Service: events.amazonaws.com }
            Resource: { Fn::GetAtt: [Undelivered, Arn] }
            Condition:
              ArnEquals:
                aws:SourceArn:
                  - Fn::GetAtt: [Page, Arn]
                  - Fn::GetAtt: [Resolve, Arn]
                  - Fn::GetAtt: [WatchdogDown, Arn]
                  - Fn::GetAtt: [WatchdogUp, Arn]

  # By mail, as the pager is what failed.
  Fallback:
    Type: AWS::SNS::Topic
    Properties:
      Subscription: [{ Protocol: email, Endpoint: { Ref: To } }]

  UndeliveredAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: >-
        An event of the agent watchdog did not reach the pager. Each message in the queue holds one, and its
        attributes say why. Empty the queue afterwards, or this alarm cannot fire again.
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{ Name: QueueName, Value: { Fn::GetAtt: [Undelivered, QueueName] } }]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: ignore
      AlarmActions: [{ Ref: Fallback }]

Outputs:
  TestPage:
    Description: Opens a real alert. Print these commands with --output text, as JSON output escapes their quotes
    Value:
      Fn::Sub: >-
        aws events put-events --region ${AWS::Region} --entries
        '[{"EventBusName":"${Bus}","Source":"agent-watchdog","DetailType":"Finding Opened","Detail":"{\"version\":1,\"id\":\"pager-test\",\"urgency\":\"outage\",\"summary\":\"A test of the pager\",\"account\":\"${AWS::AccountId}\"}"}]'
  TestResolve:
    Description: Resolves that alert
    Value:
      Fn::Sub: >-
        aws events put-events --region ${AWS::Region} --entries
        '[{"EventBusName":"${Bus}","Source":"agent-watchdog","DetailType":"Finding Closed","Detail":"{\"version\":1,\"id\":\"pager-test\"}"}]'
  TestDeadWatchdog:
    Description: >-
      Pages and mails as for a dead watchdog, until CloudWatch next evaluates the alarm. It sends nothing while
      a new alarm warms up, by default for up to 90 minutes
    Value:
      Fn::Sub: >-
        aws cloudwatch set-alarm-state --region ${AWS::Region} --alarm-name ${WatchdogStack}-NoHeartbeat
        --state-value ALARM --state-reason "A test of the pager"
