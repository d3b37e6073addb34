import type { JSONSchema } from "json-schema-to-typescript";
import { NODE_TAGS } from "../../functions/findings/bad-tags.js";
import { settingsJsonSchema } from "../../functions/settings/schema.js";
import { wordsOf } from "../settings-props.js";
import { type Field, fieldsOf, typeOf } from "./fields.js";
import { code, fenced, page, table } from "./markdown.js";

const SOURCES = `The same keys serve \`watchdog.json\`, the construct's props and the command line. Only \`to\` is required, or a topic
of your own. Editors complete the keys from [watchdog.schema.json](../../watchdog.schema.json), if \`$schema\` names it.

The file may be UTF-8 or UTF-16, with comments and trailing commas. Unknown and repeated keys are refused, as is a file
larger than 256 kB or nested more than 16 deep. What has one meaning is accepted: \`"12"\` and \`"true"\` in quotes, a word
or region in any case, one value for a list, \`true\` for a section with an \`enabled\`, and \`"slack": false\`.`;

const FILTER_FORMS = [
  { Environment: ["prod", "stage"], Team: "*" },
  "Team=payments",
  { Key: "Environment", Value: "prod" },
  { Name: "tag:Environment", Values: ["prod"] },
  [{ Key: "tag:Environment", Values: ["prod"] }, { Key: "Team" }],
];

const FILTER_RULES = `A key's values are alternatives. A node must match every key, except in \`excludeTags\`, where one is enough. \`*\` is a
wildcard in keys and values. Spaces around them and \`tag:\` before a key are ignored. Case matters, and a comma is part of
a value. For a tag that is really called \`Value\` or \`Values\`, write \`tag:Value\`.`;

function keysTable(keys: Field[]): string {
  const rows = keys.map(({ path, schema, isRequired }) => {
    const { meaning, inWords = code(JSON.stringify(schema.default)) } = wordsOf(schema, path);
    return [code(path), typeOf(schema), isRequired ? "required" : inWords, meaning];
  });
  return table(["Key", "Type", "Default", "Meaning"], rows);
}

function section({ path, schema }: Field): string[] {
  const { meaning, inWords } = wordsOf(schema, path);
  return [
    `## ${code(path)}`,
    inWords ? `${meaning} Default: ${inWords}.` : meaning,
    keysTable(fieldsOf(schema, path)),
  ];
}

export function settingsPage(): string {
  const keys = fieldsOf(settingsJsonSchema() as JSONSchema).filter(({ path }) => /^\w+$/.test(path));
  const sections = keys.filter(({ schema }) => fieldsOf(schema).length);
  return page(
    "Settings",
    SOURCES,
    "## Keys",
    keysTable(keys.filter((key) => !sections.includes(key))),
    `The other keys are in sections: ${sections.map(({ path }) => `[${code(path)}](#${path.toLowerCase()})`).join(", ")}.`,
    "A dot means nesting, and `[]` each entry of a list.",
    sections.map(section),
    "## Tag filters",
    "A filter takes any of these forms: keys and their values, pairs without commas, or AWS's own shapes.",
    FILTER_FORMS.map((form) =>
      fenced("json", JSON.stringify({ includeTags: form }, null, 1).replace(/\n */g, " ")),
    ),
    FILTER_RULES,
    "## Node tags",
    table(
      ["Tag", "Effect", "Value"],
      NODE_TAGS.map(({ key, meaning, usage }) => [code(key), meaning, `It ${usage}.`]),
    ),
    "Case and separators in these keys do not matter. A value that cannot be read has no effect and is reported, as is any\nother key that begins with `watchdog:`.",
  );
}
