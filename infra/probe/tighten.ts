const STRING = /('[^'\n]*'|"(?:`.|[^"`\n])*")/;
/** The scripts' own variables start with a small letter, and most of PowerShell's with a capital. */
const VARIABLE = /(?<=(?<!`)\$(?:script:|\{)?)(?!(?:true|false|null|args|env|script)\b)[a-z]\w*/g;

/** Keeps spaces before a bracket and around an operator, because they can separate the arguments of a command. */
function dropSpaces(code: string): string {
  return code
    .replace(/ *([{};|,]|[-+]?=) */g, "$1")
    .replace(/\b(if|elseif|for|foreach|while) \(/g, "$1(")
    .replace(/\{\n/g, "{")
    .replace(/\n\}/g, "}");
}

/**
 * Makes a PowerShell script about a quarter shorter by removing spaces and shortening variable names, because the
 * document's size is limited.
 */
export function tightenPowerShell(script: string): string {
  const numbers = new Map<string, number>();
  const shorten = (name: string): string => {
    const number = numbers.get(name.toLowerCase()) ?? numbers.size;
    numbers.set(name.toLowerCase(), number);
    return String.fromCharCode(97 + (number % 26)) + (Math.floor(number / 26) || "");
  };
  const tight = script
    .split(STRING)
    .map((part, index) => (index % 2 ? part : dropSpaces(part)))
    .map((part) => (part.startsWith("'") ? part : part.replace(VARIABLE, shorten)))
    .join("");
  // SSM takes double braces for a parameter.
  return tight.replace(/([{}])(?=\1)/g, "$1 ");
}
