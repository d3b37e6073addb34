import { readdirSync } from "node:fs";
import { beforeAll, expect, it } from "vitest";
import { Language, Parser } from "web-tree-sitter";
import { buildScript } from "../../infra/probe/scripts.js";

// No PowerShell runs here, so a parser stands in for it. It finds syntax errors, and runs nothing.

let parser;
beforeAll(async () => {
  await Parser.init();
  parser = new Parser();
  parser.setLanguage(await Language.load("node_modules/tree-sitter-powershell/tree-sitter-powershell.wasm"));
});

function errorsIn(node) {
  if (node.isError || node.isMissing)
    return [`line ${node.startPosition.row + 1}: ${node.text.slice(0, 80)}`];
  return node.hasError ? node.children.flatMap(errorsIn) : [];
}

it.each(readdirSync("infra/probe").filter((file) => file.endsWith(".ps1")))("parses the built %s", (file) => {
  const script = buildScript(file);
  expect(errorsIn(parser.parse(script).rootNode)).toEqual([]);
  expect(errorsIn(parser.parse(script.replace(/^}$/m, "")).rootNode)).not.toEqual([]);
  // Windows PowerShell 5 lacks these, and the parser lets them pass.
  expect(script).not.toMatch(/ (&&|\|\|) /);
});
