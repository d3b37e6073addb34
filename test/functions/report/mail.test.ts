import fc from "fast-check";
import { marked } from "marked";
import { describe, expect, it } from "vitest";
import { composeMail } from "../../../functions/destinations/mail.js";
import { CAUSES, causeNamed, liesWithTheRun } from "../../../functions/findings/causes.js";
import { consoleLink } from "../../../functions/report/links.js";
import { sparkline } from "../../../functions/report/sparkline.js";
import { HOUR } from "../../../functions/time.js";
import { STATES } from "../../support/alerts.js";
import { brokenAgent, idOf, nodeResult, resultOf } from "../../support/builders.js";
import { LONG } from "../../support/long.js";
import { START } from "../../support/world.js";

const mailFor = (nodes, overrides) => composeMail({ result: resultOf(nodes, overrides) });

it("lists the worst first, keeps the kinds apart, and only counts the healthy", () => {
  const exempt = { agent: { state: "not-applicable", version: null, reason: "A container host." } };
  const { text, html } = mailFor([
    nodeResult(1),
    nodeResult(2, STATES.offline),
    nodeResult(3, STATES.drift),
    nodeResult(4, brokenAgent()),
    nodeResult(5, exempt),
  ]);
  expect(text.match(/^(##|\|) .*/gm)).toEqual([
    "| Cause                         | Nodes |",
    "| ----------------------------- | ----: |",
    "| ● Agent stopped               |     1 |",
    "| ▲ Clock drifting              |     1 |",
    "| ○ Unreachable: offline in SSM |     1 |",
    "## ● Agent stopped (1)",
    "## ▲ Clock drifting (1)",
    "## ○ Unreachable: offline in SSM (1)",
    "## Also",
  ]);
  expect(text).toContain(`- \`node-4\` ${idOf(4)}\n`);
  expect(html).toContain(`<a href="${consoleLink("eu-west-1", idOf(4))}"`);
  expect(text).not.toContain("node-1");
});

it("offers no start for an agent that may be unconfigured", () => {
  const { agent } = brokenAgent();
  expect(mailFor([nodeResult(1, { agent: { ...agent, configured: undefined } })]).text).not.toContain(
    "action=start",
  );
});

it.runIf(LONG)(
  "stays under 100 kB and 200 lines for any fleet, counts every cause, and says where the rest is",
  () => {
    const causes = [...CAUSES.keys()].filter((cause) => !liesWithTheRun(cause) && cause !== "bad-tag");
    const nodes = Array.from({ length: 10_000 }, (_, serial) =>
      nodeResult(serial, {
        name: "😀&".repeat(128),
        agent: { ...brokenAgent(causes[serial % causes.length]).agent, output: "<".repeat(200) },
      }),
    );
    const errors = Array.from({ length: 200 }, (_, n) => ({
      message: `${n} ${"<".repeat(800)}`,
      affects: "checks",
    }));
    const { text, html } = composeMail({
      result: resultOf(nodes, { errors }),
      saved: [{ format: "html", region: "cn-north-1", bucket: "bucket", key: "reports/latest.html" }],
    });
    expect((Buffer.byteLength(text + html) * 4) / 3).toBeLessThan(100_000);
    expect(text.split("\n").length).toBeLessThanOrEqual(200);
    for (const cause of causes)
      expect(text).toMatch(new RegExp(`${causeNamed(cause).title} +\\| +\\d{3} \\|`));
    expect(text).toContain(
      "(https://console.amazonaws.cn/s3/object/bucket?region=cn-north-1&prefix=reports/latest.html)",
    );
  },
);

it("shows tags, node output and AWS's messages as plain text", () => {
  const piece = fc.constantFrom(
    "`",
    "``",
    "\n",
    "\r\n# ",
    "<img src=x>",
    "[a](https://evil.example)",
    "![",
    "www.evil.example",
    "$(reboot)",
    '"; ',
    "\\",
    "*",
    "\u001b[2J",
    "\u202e",
    " ",
    "&lt;",
    ")",
    "|",
    "●",
  );
  const markupOf = (html) => html.replace(/<code[^>]*>[^<]*<\/code>/g, "CODE").match(/<[^>]+>/g);
  const render = (text) =>
    mailFor(
      [
        nodeResult(1, { name: text, agent: { ...brokenAgent().agent, output: text } }),
        nodeResult(2, { ...brokenAgent(), name: text, group: text, groupKind: "tag", imageId: text }),
        nodeResult(3, { muted: ["agent"], mutedBy: [{ source: "tag", checks: ["agent"], reason: text }] }),
      ],
      {
        errors: [{ message: `ssm:X failed (${text})`, affects: "probe" }],
      },
    );
  const plain = render("x");
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 10 }), (pieces) => {
      const mail = render(`x${pieces.join("")}`);
      expect(mail.subject).toBe(plain.subject);
      expect(markupOf(mail.html)).toEqual(markupOf(plain.html));
      // Also for a Markdown viewer that allows HTML and turns bare addresses into links.
      expect(markupOf(marked.parse(mail.text))).toEqual(markupOf(marked.parse(plain.text)));
      expect(mail.text.match(/^ +aws .*/gm)).toEqual(plain.text.match(/^ +aws .*/gm));
      expect(mail.text.replaceAll("\n", "")).not.toMatch(/[\p{Cc}\p{Cf}]/u);
    }),
    { seed: 20261220, numRuns: LONG ? 300 : 60 },
  );
});

it.each([
  ["cn-north-1", "https://console.amazonaws.cn/"],
  ["us-gov-west-1", "https://console.amazonaws-us-gov.com/"],
  ["eu-west-1", "https://console.aws.amazon.com/"],
])("links to the console of %s", (region, host) => {
  expect(consoleLink(region, idOf(1))).toContain(host);
});

describe("the sparkline", () => {
  const point = (hoursAgo, value) => ({ at: START - hoursAgo * HOUR, value });

  it("orders the points, and draws a missing point, a zero and a one differently", () => {
    expect(sparkline([point(6, 0), point(24, 100), point(0, 1), point(18, 50)], START)).toEqual({
      bars: `${"·".repeat(23)}█▅·▁▂`,
      peak: 100,
    });
  });

  it("is left out while there is no trend", () => {
    expect(sparkline([point(0, 3)], START)).toBeUndefined();
  });
});
