import { expect, it } from "vitest";
import { windowsNode } from "./builders.js";
import { INSTALLED, judgeBothSteps } from "./judge.js";

const withPrograms = (programs, rest) =>
  windowsNode({ programs: { ...INSTALLED.programs, ...programs }, ...rest });

it("reads the agent's version and start, and the clock", async () => {
  const { agent, clock, stdout } = await judgeBothSteps(windowsNode({}));
  expect(agent, stdout.status).toMatchObject({ state: "running", version: "1.300067.1b1404" });
  expect(clock.state).toBe("ok");
  expect(stdout.status).toMatch(/@@ started 0\r\n\d{10}\r\n@@ booted 0\r\n\d{10}\r\n@@ end 0/);
});

it("reads a stopped agent", async () => {
  const node = withPrograms({ powershell: INSTALLED.programs.powershell.replace("running", "stopped") });
  expect((await judgeBothSteps(node)).agent.state).toBe("stopped");
});

it("continues if w32tm cannot start, and names another time service", async () => {
  const services = [
    { Name: "Tardis", DisplayName: "Tardis time service", Status: "Running" },
    { Name: "Spooler", DisplayName: "Print Spooler", Status: "Running" },
  ];
  const { agent, stdout } = await judgeBothSteps(withPrograms({ w32tm: undefined }, { services }));
  expect(agent.state).toBe("running");
  expect(stdout.status).toMatch(/@@ w32tm 126\r\n.*@@ daemons 0\r\nTardis\r\n/s);
});
