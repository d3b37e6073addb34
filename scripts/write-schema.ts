import { writeFileSync } from "node:fs";
import { settingsJsonSchema } from "../functions/settings/schema.js";
import { REFERENCE } from "./reference/pages.js";
import { SETTINGS_PROPS_FILE, settingsProps } from "./settings-props.js";

function write(path: string, text: string): void {
  writeFileSync(new URL(`../${path}`, import.meta.url), text);
}

write(SETTINGS_PROPS_FILE, await settingsProps());
write("watchdog.schema.json", `${JSON.stringify(settingsJsonSchema(), null, 2)}\n`);
for (const [path, page] of Object.entries(REFERENCE)) write(path, page());
