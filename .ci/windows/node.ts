import {
  copyFileSync,
  mkdirSync,
  readdirSync,
  rmSync,
  symlinkSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { MINUTE } from "../../functions/time.js";
import { buildScript, readProbeFile } from "../../infra/probe/scripts.js";
import { NODE_HOST } from "../../test/support/host-cases.js";
import { DRIVE, HOST_FOLDER, runPowerShell, SHARES } from "./powershell.js";

const STAND_INS = join(DRIVE, "stand-ins");
const WINES_OWN = ["windows", "users"];

function unixPath(path) {
  const slashed = path.replaceAll("\\", "/");
  if (slashed.startsWith("//")) return join(SHARES, slashed);
  return join(DRIVE, slashed.replace(/^C:/i, "").replace(/^\/Users\//, "/users/"));
}

/** `hole` puts that many NUL bytes before the text. They use no disk space. */
function write(path, content, at) {
  const { text = content, ageMinutes = 0, encoding, hole = 0 } = content;
  const timeAgo = (minutes) => new Date(at - minutes * MINUTE);
  const file = unixPath(path);
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, "");
  truncateSync(file, hole);
  const dated = text.replace(/\{\{T-(\d+)\}\}/g, (_, ago) => `${timeAgo(ago).toISOString().slice(0, 19)}Z`);
  writeFileSync(file, dated, { encoding, flag: "a" });
  utimesSync(file, timeAgo(ageMinutes), timeAgo(ageMinutes));
}

function wipe() {
  const others = (folder, kept) =>
    readdirSync(folder).flatMap((name) => (kept.includes(name) ? [] : join(folder, name)));
  for (const path of [
    SHARES,
    ...others(DRIVE, WINES_OWN),
    ...others(join(DRIVE, "users"), ["root", "Public"]),
  ])
    rmSync(path, { recursive: true, force: true });
}

/** Copies of the host must be next to its libraries, so the host's folder replaces both programs' folders. */
function addPrograms(programs) {
  const system = join(STAND_INS, "Windows/System32");
  mkdirSync(dirname(system), { recursive: true });
  symlinkSync(HOST_FOLDER, system);
  rmSync(join(system, "WindowsPowerShell"), { recursive: true, force: true });
  mkdirSync(join(system, "WindowsPowerShell"));
  symlinkSync(HOST_FOLDER, join(system, "WindowsPowerShell/v1.0"));
  for (const name of ["powershell", "w32tm"]) {
    rmSync(join(system, `${name}.exe`), { force: true });
    if (programs[name] === undefined) continue;
    copyFileSync(join(system, "Host.exe"), join(system, `${name}.exe`));
    writeFileSync(join(STAND_INS, `${name}.txt`), programs[name]);
  }
}

/** The shipped script, changed only where a stand-in function cannot be used. */
function scriptFor(step, { patience = 60 }) {
  const changes =
    step === "status"
      ? // A busy machine must not look like a hung program.
        [["$seconds * 1000", "$seconds * 3000"]]
      : [
          ["$patience = 5", `$patience = ${patience}`],
          ["[Net.Dns]::GetHostName()", `'${NODE_HOST}'`],
          ["[Delegate]::CreateDelegate($type, $item, $method)", "(New-Call $type $item $method)"],
          ["[Diagnostics.Eventing.Reader.EventLogReader]::new($query)", "(New-Reader $name $path $query)"],
        ];
  const source = changes.reduce(
    (script, [from, to]) => {
      if (!script.includes(from)) throw new Error(`${step}.ps1 no longer holds ${from}.`);
      return script.replace(from, () => to);
    },
    readProbeFile(`${step}.ps1`),
  );
  return buildScript(`${step}.ps1`, source);
}

function layOut(step, { files = {}, later, programs, startedMinutesAgo = 9000, ...host }, at) {
  wipe();
  for (const [path, content] of Object.entries(files)) write(path, content, at);
  const moves = Object.entries(later?.files ?? {}).map(([to, content], index) => {
    const from = `C:\\stand-ins\\later-${index}`;
    write(from, content, at + later.seconds * 1000);
    return { from, to };
  });
  const { hidden, locked, channels, services, account, deadServer } = host;
  const scenario = { at, startedMinutesAgo, hidden, locked, channels, services, account, deadServer };
  mkdirSync(STAND_INS, { recursive: true });
  writeFileSync(
    join(STAND_INS, "case.json"),
    JSON.stringify({ ...scenario, later: later && { seconds: later.seconds, moves } }),
  );
  writeFileSync(join(STAND_INS, "probe.ps1"), scriptFor(step, host));
  copyFileSync(".ci/windows/stand-ins.ps1", join(STAND_INS, "run.ps1"));
  if (programs) addPrograms(programs);
}

/** What one step of the probe prints on a node with these files, at the time `at`. */
export async function runStep(step, host, at) {
  // A crash of Wine is not the script's fault, so it is retried once. Wrong output is never retried.
  for (let tries = 0; tries < 2; tries++) {
    layOut(step, host, at);
    const answer = await runPowerShell("C:\\stand-ins\\run.ps1");
    if (!answer) continue;
    const stdout = answer.lines.map((line) => `${line}\r\n`).join("");
    if (answer.errors.length)
      throw new Error(`${step}.ps1 wrote errors:\n${answer.errors.join("\n")}\n${stdout}`);
    return stdout;
  }
  throw new Error("PowerShell crashed or hung under Wine, twice.");
}
