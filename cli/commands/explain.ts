import { EXIT, type ExitCode, exitCodeOf } from "../exit-codes.js";
import { examine, rawOf } from "../nodes/examine.js";
import { explanationOf, renderExplanation } from "../nodes/explanation.js";
import { findNodes, nameNode } from "../nodes/find.js";
import { type ReachOptions, withinReach } from "../nodes/reach.js";
import { printJson } from "../output.js";
import { screenOf, withProgress } from "../terminal.js";

export interface ExplainOptions extends ReachOptions {
  clocks: boolean;
  json?: boolean;
}

export function explain(word: string, options: ExplainOptions): Promise<ExitCode> {
  return withinReach("explain", options, async (reach) => {
    const [node] = await findNodes(reach, [word]);
    if (!node) return EXIT.couldNotCheck;
    const { clock } = reach.settings;
    const settings = { ...reach.settings, clock: { ...clock, enabled: clock.enabled && options.clocks } };
    const examination = await withProgress(
      () => `Checking ${nameNode(node)}`,
      () => examine({ ...reach, settings }, node),
    );
    const { checked, whyUnchecked } = examination;
    const signals = explanationOf(examination, settings);
    if (options.json)
      printJson({
        schemaVersion: 1,
        instanceId: node.instanceId,
        whyUnchecked,
        instance: checked?.result.instances[0] ?? null,
        witnesses: signals,
        errors: checked?.result.errors ?? [],
        raw: checked ? rawOf(checked) : null,
      });
    else process.stdout.write(renderExplanation(examination, signals, screenOf(process.stdout)));
    return checked ? exitCodeOf(checked.result) : EXIT.couldNotCheck;
  });
}
