import { once } from "node:events";
import server from "aws-ses-v2-local";
import { expect, it, vi } from "vitest";
import { createHandler } from "../../../functions/handler.js";
import { lambdaContext } from "../../../simulator/account.js";
import { deployedEnvironment } from "../../../simulator/deployment.js";
import { simulatedNode } from "../../../simulator/node.js";
import { serve } from "../../../simulator/server.js";
import { Simulator } from "../../../simulator/simulator.js";

it("delivers the report through an SES that we did not write", async () => {
  const ses = await server({ port: 0, host: "127.0.0.1" });
  const sesUrl = `http://127.0.0.1:${ses.address().port}`;
  const endpoint = await serve(
    new Simulator([simulatedNode(0, { tags: { Name: "größe & <co>" }, agent: { state: "stopped" } })]),
  );
  for (const [name, value] of Object.entries({ ...endpoint.env, AWS_ENDPOINT_URL_SES: sesUrl }))
    vi.stubEnv(name, value);
  try {
    await createHandler(deployedEnvironment({ to: "a@example.com" }))({}, lambdaContext(60_000));
    const { emails } = await (await fetch(`${sesUrl}/store`)).json();
    expect(emails).toMatchObject([
      {
        from: "watchdog@example.com",
        destination: { to: ["a@example.com"] },
        subject:
          "[Agent watchdog] FAILING: 1 of 1 node - Agent stopped on i-09e3779b97f4a7c15, 123456789012 eu-west-1",
        body: {
          text: expect.stringContaining("`größe & <co>`"),
          html: expect.stringContaining("größe &amp; &lt;co&gt;"),
        },
      },
    ]);
  } finally {
    ses.closeAllConnections();
    await Promise.all([once(ses.close(), "close"), endpoint.close()]);
  }
});
