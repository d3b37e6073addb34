import { HOUR, MINUTE } from "../../functions/time.js";
import { Story } from "./story.js";

/** "ops: FAILING: 1 of 2 nodes (1 new)" */
export const gist = ({ to, subject }) => `${to[0].split("@")[0]}: ${/\] (.*) - /.exec(subject)[1]}`;

/** A fleet on a schedule of any length. Its nodes grow older, and a run may fail. */
export class Timeline extends Story {
  constructor(nodes, { gapMs = HOUR, ...settings } = {}) {
    super(nodes, { schedule: `${gapMs / MINUTE}m`, ...settings });
    this.gapMs = gapMs;
  }

  static async of(nodes, settings, prepare) {
    const timeline = new Timeline(nodes, settings);
    prepare?.(timeline);
    await timeline.next();
    return timeline;
  }

  get details() {
    return this.account.busEvents.map(({ detail }) => detail);
  }

  /** The mails of one run. */
  async next(source = "aws.events") {
    const before = this.mails.length;
    this.result = await this.run({ source, id: `event-${++this.events}` }).catch(() => undefined);
    this.now += this.gapMs;
    for (const node of this.nodes) {
      node.launchedAgoMs += this.gapMs;
      node.agent.startedAgoMs += this.gapMs;
      if (node.bootedAgoMs !== undefined) node.bootedAgoMs += this.gapMs;
    }
    return this.mails.slice(before);
  }

  /** Does some runs, and returns one line for each mail: the number of its run, then its `gist`. */
  async told(amount = 1, before = () => {}) {
    const lines = [];
    for (let run = 0; run < amount; run++) {
      before(run);
      for (const mail of await this.next()) lines.push(`${run} ${gist(mail)}`);
    }
    return lines;
  }
}
