import { execFile } from "node:child_process";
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
import { delimiter, dirname, join } from "node:path";
import { promisify } from "node:util";
import { buildScript } from "../../infra/probe/scripts.js";

/** .ci/run names dash, bash and busybox. */
export const SHELLS = process.env.PROBE_SHELLS?.split(" ") ?? ["sh"];

export const which = (name) =>
  process.env.PATH.split(delimiter)
    .map((folder) => join(folder, name))
    .find((path) => existsSync(path));

const BASE_TOOLS = "awk cat date dd find head sed sh sleep stat tail timeout tr uname xargs".split(" ");
/** The pairs of Debian and of Amazon Linux. */
const AWKS = { dash: "mawk", bash: "gawk" };

function toolFor(shell, name) {
  const tool = shell === "busybox" || name === "sh" ? shell : (name === "awk" && AWKS[shell]) || name;
  if (!which(tool) && name === "awk") throw new Error(`The tests under ${shell} need ${tool}.`);
  return which(tool);
}

/** Only the script's own sleeps advance the clock, and they return at once. Longer ones are timeouts, and stay real. */
function virtualSleep(root, seconds) {
  const change = `[ $slept -lt ${seconds} ] || { ${which("cp")} -pR ${root}/later/. ${root}; slept=-999; }`;
  return `sleep() {
    [ "$1" -lt 40 ] || { command sleep "$1"; return; }
    echo "sleep $1" >> ${root}/calls; slept=$((slept + $1)); ${seconds ? change : ""}
  }`;
}

/**
 * Runs one step of the probe in a folder that stands in for a node, with nothing on PATH but the base tools and `tools`.
 * `tools` maps names to script bodies, and `files` maps paths below agent/, proc/ and pci/ to contents, to
 * `{ text, ageMinutes }` or to `{ link }`. `later` holds files that change so many seconds into the run. In a text, `$ROOT` is
 * the folder, and `$AGO(n)` the time n minutes before `at`. `prepare` gets the folder, for what those cannot say.
 */
export async function runProbe(
  shell,
  {
    script = "status.sh",
    source = buildScript(script),
    tools = {},
    files = {},
    later,
    without = [],
    at = Date.now(),
    prepare,
  } = {},
) {
  const root = mkdtempSync(join(tmpdir(), "watchdog-host-"));
  const timeAgo = (_, minutes) => `${new Date(at - minutes * 60_000).toISOString().slice(0, 19)}Z`;
  const write = (name, content) => {
    const { text = content, ageMinutes = 0 } = content;
    const path = join(root, name.replace("$STATE_ROOT", root.replaceAll("/", "_")));
    mkdirSync(dirname(path), { recursive: true });
    if (typeof content.link === "string") return symlinkSync(join(root, content.link), path);
    writeFileSync(path, text.replaceAll("$ROOT", root).replace(/\$AGO\((\d+)\)/g, timeAgo), { mode: 0o755 });
    const seconds = at / 1000 - ageMinutes * 60;
    utimesSync(path, seconds, seconds);
  };
  try {
    for (const folder of ["bin", "proc"]) mkdirSync(join(root, folder));
    for (const [name, body] of Object.entries(tools))
      write(`bin/${name}`, `#!/bin/sh\necho "${name} $*" >> $ROOT/calls\n${body}\n`);
    for (const [path, text] of Object.entries(files)) write(path, text);
    for (const [path, text] of Object.entries(later?.files ?? {})) write(`later/${path}`, text);
    const base = [...BASE_TOOLS.map((name) => [name, toolFor(shell, name)]), ["perl", which("perl")]];
    for (const [name, target] of base) {
      const path = join(root, "bin", name);
      if (target && !without.includes(name) && !existsSync(path)) symlinkSync(target, path);
    }
    prepare?.(root);

    const isStatus = script === "status.sh";
    writeFileSync(
      join(root, "probe.sh"),
      source
        .replace(/^agent_home=.*/m, `agent_home=${root}/agent`)
        .replace(/^processes=.*/m, `processes=${root}/proc`)
        .replace(/^pci_devices=.*/m, `pci_devices=${root}/pci`)
        // Only the status step has tools that hang, and the other's real work needs its time on a busy machine.
        .replace(/^seconds=.*/m, isStatus ? "seconds=2" : "$&")
        .replace(/^root_home=.*/m, `root_home=${root}/home`)
        .replace(/^now=\$\(.*date \+%s\)$/m, `now=${Math.floor(at / 1000)}`)
        .replace(/^PATH=.*/m, () => (isStatus ? "" : virtualSleep(root, later?.seconds))),
    );
    const args = [...(shell === "busybox" ? ["sh"] : []), join(root, "probe.sh")];
    const { stdout, stderr } = await promisify(execFile)(which(shell), args, {
      env: { PATH: join(root, "bin") },
    });
    const calls = existsSync(join(root, "calls"))
      ? readFileSync(join(root, "calls"), "utf8").trim().split("\n")
      : [];
    return { stdout: stdout.replaceAll(root, ""), bytes: Buffer.byteLength(stdout), stderr, calls };
  } finally {
    rmSync(root, { recursive: true, force: true });
  }
}
