import { execFile, spawnSync } from "node:child_process";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { buildScript } from "../../infra/probe/scripts.js";

const paths = new Map();

export function which(name) {
  if (!paths.has(name))
    paths.set(name, spawnSync("/bin/sh", ["-c", `command -v ${name}`], { encoding: "utf8" }).stdout?.trim());
  return paths.get(name);
}

const BASE_TOOLS = ["awk", "cat", "date", "find", "head", "sed", "sleep", "tail", "timeout", "tr", "uname"];

/**
 * Runs one step of the probe in a folder that stands in for a node, with nothing on PATH but the base tools and `tools`.
 * `tools` maps names to script bodies, and `files` maps paths below agent/, proc/ and pci/ to contents, or to
 * `{ text, ageMinutes }`. `later` holds files that change so many seconds into the run. In a text, `$ROOT` is
 * the folder, and `$AGO(n)` the time n minutes ago.
 */
export async function runProbe(
  shell,
  { script = "status.sh", tools = {}, files = {}, later, without = [], patience = 10 } = {},
) {
  const root = mkdtempSync(join(tmpdir(), "watchdog-host-"));
  const now = Date.now();
  const timeAgo = (_, minutes) => `${new Date(now - minutes * 60_000).toISOString().slice(0, 19)}Z`;
  const write = (name, content) => {
    const { text = content, ageMinutes = 0 } = content;
    const path = name.replace("$STATE_ROOT", root.replaceAll("/", "_"));
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text.replaceAll("$ROOT", root).replace(/\$AGO\((\d+)\)/g, timeAgo), {
      mode: 0o755,
    });
    const time = new Date(Date.now() - ageMinutes * 60_000);
    utimesSync(join(root, path), time, time);
  };
  for (const folder of ["bin", "proc"]) mkdirSync(join(root, folder));
  for (const [name, body] of Object.entries(tools))
    write(`bin/${name}`, `#!/bin/sh\necho "${name} $*" >> $ROOT/calls\n${body}\n`);
  for (const [path, text] of Object.entries(files)) write(path, text);
  const base = [
    ...BASE_TOOLS.map((name) => [name, which(shell === "busybox" ? shell : name)]),
    ["perl", which("perl")],
  ];
  for (const [name, target] of base)
    if (target && !without.includes(name)) symlinkSync(target, join(root, "bin", name));

  write(
    "probe.sh",
    buildScript(script)
      .replace(/^agent_home=.*/m, `agent_home=${root}/agent`)
      .replace(/^processes=.*/m, `processes=${root}/proc`)
      .replace(/^pci_devices=.*/m, `pci_devices=${root}/pci`)
      // Only the status step has tools that hang, and the other's real work needs its time on a busy machine.
      .replace(/^seconds=.*/m, script === "status.sh" ? "seconds=2" : "$&")
      .replace(/^root_home=.*/m, `root_home=${root}/home`)
      .replace(/^patience=.*/m, `patience=${patience}`)
      .replace(/^PATH=.*/m, ""),
  );
  const change = () => {
    for (const [path, text] of Object.entries(later.files)) write(path, text);
  };
  const timer = later && setTimeout(change, later.seconds * 1000);
  try {
    const args = [...(shell === "busybox" ? ["sh"] : []), join(root, "probe.sh")];
    const { stdout, stderr } = await promisify(execFile)(which(shell), args, {
      env: { PATH: join(root, "bin") },
    });
    const calls = existsSync(join(root, "calls"))
      ? readFileSync(join(root, "calls"), "utf8").trim().split("\n")
      : [];
    return { stdout: stdout.replaceAll(root, ""), stderr, calls };
  } finally {
    clearTimeout(timer);
    rmSync(root, { recursive: true, force: true });
  }
}
