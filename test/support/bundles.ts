import { join, resolve } from "node:path";
import { bundleCli, bundleHandler, ROOT } from "../../scripts/bundles.js";

/** The modules through which tests reach into dist/, and what each needs there. */
const NEEDS = new Map([
  [join(ROOT, "infra/construct/code.ts"), [bundleHandler]],
  [join(ROOT, "test/support/built.ts"), [bundleHandler, bundleCli]],
]);

/** Builds a bundle when the first test imports a module that needs it. Most test files need none. */
export function bundlesOnDemand() {
  const started = new Map();
  const once = (bundle) => started.get(bundle) ?? started.set(bundle, bundle()).get(bundle);
  return {
    name: "bundles-on-demand",
    async load(id) {
      await Promise.all(NEEDS.get(resolve(id))?.map(once) ?? []);
    },
  };
}
