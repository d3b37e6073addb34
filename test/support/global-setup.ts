import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export function setup(project) {
  for (const name of Object.keys(process.env))
    if (/^(AWS_|ALERT_EMAIL_)/.test(name)) delete process.env[name];
  const scratch = mkdtempSync(join(tmpdir(), "watchdog-test-"));
  project.provide("scratch", scratch);
  return () => rmSync(scratch, { recursive: true, force: true });
}
