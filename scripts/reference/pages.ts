import { causesPage } from "./causes.js";
import { commandsPage } from "./commands.js";
import { eventsPage } from "./events.js";
import { metricsPage } from "./metrics.js";
import { settingsPage } from "./settings.js";

/** What writes each page of the reference, by its path. */
export const REFERENCE: Record<string, () => string> = {
  "docs/reference/settings.md": settingsPage,
  "docs/reference/causes.md": causesPage,
  "docs/reference/metrics.md": metricsPage,
  "docs/reference/events.md": eventsPage,
  "docs/reference/commands.md": commandsPage,
};
