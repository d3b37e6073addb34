import { readdirSync } from "node:fs";
import { beforeAll, describe, expect, it } from "vitest";
import { Language, Parser } from "web-tree-sitter";
import { buildScript } from "../../infra/probe/scripts.js";
import { tightenPowerShell } from "../../infra/probe/tighten.js";

// CI runs the scripts in PowerShell 7, and nodes run Windows PowerShell 5.1 on the .NET Framework. So a script may use
// only what is listed here. Before you add to a list, see that 5.1 has it, and that it changes nothing on a node.

const words = (text) => text.trim().split(/\s+/);

const COMMANDS = {
  "ConvertFrom-Json": "",
  "ForEach-Object": "",
  "Get-CimInstance": "-OperationTimeoutSec",
  "Get-Content": "-LiteralPath -Encoding -Raw",
  "Get-Date": "",
  "Get-Item": "",
  "Get-ItemProperty": "",
  "Get-Process": "",
  "Get-Service": "",
  "New-Object": "",
  "Out-Null": "",
  "Select-Object": "-First -Last",
  "Sort-Object": "",
  "Start-Sleep": "",
  "Test-Path": "-LiteralPath",
  "Where-Object": "",
};

const TYPES = words(`
  Action bool char datetime DateTimeOffset Delegate Func int long Math regex string timespan UnauthorizedAccessException
  Diagnostics.Eventing.Reader.EventLogQuery Diagnostics.Eventing.Reader.EventLogReader Diagnostics.Stopwatch
  IO.DirectoryInfo IO.DirectoryNotFoundException IO.File IO.FileInfo IO.FileSystemInfo IO.Path Net.Dns
  System.Diagnostics.Process Text.Encoding Threading.Tasks.Task`);

const METHODS = words(`
  AddMinutes AddSeconds Ceiling Close Combine Contains CreateDelegate Dispose Escape Floor FormatDescription FromSeconds
  get_Attributes GetBaseException GetHostName GetLastWriteTimeUtc GetString GetType Kill LastIndexOf Match Max Min new Open
  ReadBytes ReadEvent ReadToEndAsync Remove Replace Run Split Start StartNew StartsWith Substring ToString
  ToUniversalTime Trim TrimStart Wait WaitForExit`);

/** Newer syntax, which the parser may accept. */
const LATER_SYNTAX = [
  /&&|\|\|/,
  /\?\?|\?\.|\?\[| \? /,
  /\$(IsWindows|IsLinux|IsCoreCLR|PSStyle)\b/i,
  /\b(\d+(u|ul|n|y|uy|us)|0b[01]+)\b/i,
  /\bclean ?\{/,
  /-[ci]?replace ''\s*,\s*\{/,
  /-Encoding (?!UTF8\b)/i,
];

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

function refusedIn(script) {
  const root = parser.parse(script).rootNode;
  const textsOf = (type, node = root) => node.descendantsOfType(type).map(({ text }) => text);
  const own = textsOf("function_name");
  const commands = root.descendantsOfType("command").flatMap((command) => {
    const name = command.childForFieldName("command_name")?.text;
    if (own.includes(name)) return [];
    if (!(name in COMMANDS)) return [name];
    const elements = command.childForFieldName("command_elements")?.children ?? [];
    return elements
      .filter(({ type, text }) => type === "command_parameter" && !words(COMMANDS[name]).includes(text))
      .map(({ text }) => `${name} ${text}`);
  });
  const code = script.replace(/'[^'\n]*'|"(?:`.|[^"`\n])*"/g, "''");
  const methods = [...code.matchAll(/(?:\.|::)(\w+)\(/g)].map(([, name]) => name);
  return [
    ...errorsIn(root),
    ...commands,
    ...textsOf("type_name").filter((name) => !TYPES.some((type) => `${type}.`.startsWith(`${name}.`))),
    ...methods.filter((name) => !METHODS.includes(name)),
    ...LATER_SYNTAX.flatMap((syntax) => syntax.exec(code)?.[0] ?? []),
    // Escapes that 5.1 lacks, and a text to split at, which it takes as a set of characters.
    ...(script.match(/`(e|u\{)|\.Split\(("(`.|[^"`]){2,}"|'[^']{2,}')/g) ?? []),
  ];
}

describe.each(readdirSync("infra/probe").filter((file) => file.endsWith(".ps1")))("the built %s", (file) => {
  it("uses only what Windows PowerShell 5.1 has", () => expect(refusedIn(buildScript(file))).toEqual([]));

  // Windows logs the whole of a script with this word as suspicious, on every run.
  it("does not hold the word Bypass", () => expect(buildScript(file)).not.toMatch(/bypass/i));

  // 5.1 reads a script in the node's code page, and SSM reads {{ }} as a parameter.
  it("reaches a node unchanged", () => expect(buildScript(file)).not.toMatch(/[^\n -~]|\{\{/));
});

it.each([
  "if ($a) { 1",
  "$a = $b ? 1 : 2",
  "$a = $b ?? 1",
  `$a = \${b}?.Length`,
  "Get-Date && Get-Date",
  "1 | ForEach-Object -Parallel { $_ }",
  "$a | Sort-Object -Top 1",
  "$a | Join-String",
  "Get-Content $a -Encoding utf8NoBOM",
  "$a -replace 'b', { $_ }",
  '"`e[0m"',
  "$a.Split('ab')",
  "$a = 1ul",
  "if ($IsWindows) { 1 }",
  "[IO.Path]::GetRelativePath($a, $b)",
  "[IO.EnumerationOptions]$a",
  "Remove-Item $a",
])("refuses %s", (line) => expect(refusedIn(`${line}\n`)).not.toEqual([]));

it("minifies a script, but not its strings or the spaces between arguments", () => {
  const script = `if ($a) {\nWrite-Fact 'b = c, d' (1 + 2) "e; \`" { f }" | Out-Null\n}\n$g += 1, 2`;
  expect(tightenPowerShell(script)).toBe(
    `if($a){Write-Fact 'b = c, d' (1 + 2) "e; \`" { f }"|Out-Null}\n$b+=1,2`,
  );
});

it("shortens the script's own variables, wherever PowerShell reads them", () => {
  const script = `$script:room=$size.room,'$room',"$rOOm \`$room \${size}s",$env:room,$Matches,$null,$_`;
  expect(tightenPowerShell(script)).toBe(
    `$script:a=$b.room,'$room',"$a \`$room \${b}s",$env:room,$Matches,$null,$_`,
  );
});
