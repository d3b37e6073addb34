import { MINUTE } from "../../functions/time.js";
import { simulatedNode } from "../../simulator/node.js";
import { World } from "./world.js";

/** A fleet whose first summary has been sent, and which keeps changing. */
export class Story extends World {
  static async of(nodes, settings) {
    const story = new Story(nodes, settings);
    await story.tick();
    return story;
  }

  launch(overrides) {
    this.nodes.push(simulatedNode(this.nodes.length, { launchedAgoMs: 40 * MINUTE, ...overrides }));
  }

  replace(index, overrides) {
    this.nodes[index].state = "terminated";
    this.launch(overrides);
  }

  /** Why each of the next runs sent a mail, with a dash for a run that sent none. */
  async runs(amount = 1, before = () => {}) {
    const occasions = [];
    for (let run = 0; run < amount; run++) {
      before(run);
      const [mail] = await this.tick();
      occasions.push(mail ? /\(([^()]*)\) - /.exec(mail.subject)[1].replace(/\d+ /g, "") : "-");
    }
    return occasions.join(" ");
  }
}
