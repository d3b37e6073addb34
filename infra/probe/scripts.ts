import { readFileSync } from "node:fs";
import { join } from "node:path";
import { PATTERNS } from "../../functions/probe/patterns.js";
import { PROBE_DIRECTORY } from "../paths.js";
import { shrinkAwk } from "./awk.js";
import { tightenPowerShell } from "./tighten.js";

const SOURCES = new Map(Object.entries(PATTERNS).map(([name, { source }]) => [name, source]));

export function readProbeFile(file: string): string {
  return readFileSync(join(PROBE_DIRECTORY, file), "utf8");
}

/** Puts the programs that `-f` names into the command itself. */
function inlineAwk(_: string, command: string, options: string): string {
  const program = (options.match(/\w+\.awk/g) ?? []).map(readProbeFile).join("\n");
  return `${command}'${shrinkAwk(program.replaceAll("\r", ""), command.match(/(?<=-v )\w+/g) ?? [])}' `;
}

/**
 * Builds a file of infra/probe as it runs on a node, with its sourced files and patterns inlined. Comments and
 * indentation are removed, because the document must fit into a template of 51,200 bytes.
 */
export function buildScript(file: string, source: string = readProbeFile(file)): string {
  const script = source
    .replace(/^\. \.\/(\S+)$/gm, (_, sourced: string) => readProbeFile(sourced))
    .replace(/^(.*?)((?:-f \.\/\w+\.awk ?)+)/gm, inlineAwk)
    .split(/\r?\n/)
    .map((line) => line.trim())
    .filter((line) => line && !/^#(?!!)/.test(line))
    .join("\n")
    .replace(/__([A-Z_]+)__/g, (_, name: string) => {
      const source = SOURCES.get(name);
      if (source === undefined) throw new Error(`${file} uses the pattern ${name}, which is not defined.`);
      return source;
    });
  return file.endsWith(".ps1") ? tightenPowerShell(script) : script;
}
