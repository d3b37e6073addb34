export function setup() {
  for (const name of Object.keys(process.env))
    if (/^(AWS_|ALERT_EMAIL_)/.test(name)) delete process.env[name];
}
