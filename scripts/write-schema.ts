import { writeFileSync } from "node:fs";
import { settingsJsonSchema } from "../functions/settings/schema.js";
import { SETTINGS_PROPS_FILE, settingsProps } from "./settings-props.js";
import { URGENCIES_FILE, urgenciesPage } from "./urgencies.js";

function write(path: string, text: string): void {
  writeFileSync(new URL(`../${path}`, import.meta.url), text);
}

write(SETTINGS_PROPS_FILE, await settingsProps());
write("watchdog.schema.json", `${JSON.stringify(settingsJsonSchema(), null, 2)}\n`);
write(URGENCIES_FILE, urgenciesPage());
