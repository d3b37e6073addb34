import { execFile } from "node:child_process";
import { createHandler } from "../../functions/handler.js";
import { lambdaContext } from "../../simulator/account.js";
import { deployedEnvironment, deployedStack } from "../../simulator/deployment.js";
import { inProcess } from "../../simulator/in-process.js";
import { serve } from "../../simulator/server.js";
import { BUILT_CLI } from "./built.js";
import { scratch } from "./scratch.js";
import { World } from "./world.js";

/** The command's working folder. */
export { scratch };

/** The built command, in a pipe, against the world's simulator. */
export async function cli(world, args, env = {}) {
  const endpoint = await serve(world.simulator);
  const options = { cwd: scratch, env: { ...endpoint.env, TMPDIR: scratch, ...env } };
  return new Promise((done) => {
    execFile(process.execPath, [BUILT_CLI, ...args.split(" ")], options, (error, stdout, stderr) =>
      done({ code: error?.code ?? 0, stdout, stderr }),
    );
  }).finally(endpoint.close);
}

/** The same from a shell script, in which $CLI is the command. `drive` gets the running process. */
export async function inShell(world, script, env = {}, drive = () => {}) {
  const endpoint = await serve(world.simulator);
  const CLI = `${process.execPath} ${BUILT_CLI}`;
  const options = { cwd: scratch, env: { ...endpoint.env, PATH: process.env.PATH, CLI, ...env } };
  return new Promise((done) => {
    drive(
      execFile("sh", ["-c", script], options, (error, stdout, stderr) =>
        done({ code: error?.signal ?? error?.code ?? 0, stdout, stderr }),
      ),
    );
  }).finally(endpoint.close);
}

/** A world with the stack deployed in it. */
export function deployed(nodes, settings) {
  return deploy(new World(nodes), settings);
}

export function deploy(world, settings) {
  const environment = deployedEnvironment(settings);
  world.account.stack = deployedStack(environment, (event) =>
    createHandler(environment, inProcess(world.simulator))(event, lambdaContext(60_000)),
  );
  return world;
}
