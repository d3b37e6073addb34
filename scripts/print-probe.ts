import { buildScript } from "../infra/probe/scripts.js";

// print-probe.ts FILE: prints a script of infra/probe as it runs on a node.

process.stdout.write(buildScript(process.argv[2] ?? ""));
