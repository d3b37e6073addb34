import { format } from "node:util";
import { vi } from "vitest";
import { run } from "../../cli/program.js";
import * as network from "../../cli/session/network.js";
import { inProcess, inVirtualTime } from "../../simulator/in-process.js";
import { HOME_REGION } from "../../simulator/node.js";
import { scratch } from "./scratch.js";

/**
 * The command line in this process and in virtual time, at a tenth of the cost of `cli`. It borrows the process's
 * clock, streams and folder, so it cannot run in a concurrent test. It has no sockets: proxies and the demo need `cli`.
 */
export async function command(world, args, env = {}, now = Date.now()) {
  const words = Array.isArray(args) ? args : args.split(" ");
  const printed = { stdout: "", stderr: "" };
  const keep = (stream, text) => {
    printed[stream] += text;
    return true;
  };
  const spies = [
    vi.spyOn(network, "agentsFor").mockReturnValue(inProcess(world.simulator).requestHandler),
    vi.spyOn(process.stdout, "write").mockImplementation((text) => keep("stdout", text)),
    vi.spyOn(process.stderr, "write").mockImplementation((text) => keep("stderr", text)),
    vi.spyOn(console, "log").mockImplementation((...parts) => keep("stdout", `${format(...parts)}\n`)),
    vi.spyOn(console, "error").mockImplementation((...parts) => keep("stderr", `${format(...parts)}\n`)),
  ];
  // Compression runs on another thread, and the clock would jump past it.
  const variables = { AWS_REGION: HOME_REGION, AWS_DISABLE_REQUEST_COMPRESSION: "true", ...env };
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
  const folder = process.cwd();
  process.chdir(scratch);
  try {
    return { code: await inVirtualTime(now, () => run(words)), ...printed };
  } finally {
    process.chdir(folder);
    vi.unstubAllEnvs();
    for (const spy of spies) spy.mockRestore();
  }
}
