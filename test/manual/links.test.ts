import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, it } from "vitest";
import { allTokens, filesIn, read, tokensOf } from "../support/manual.js";

const CODE = [".ci", "bench", "cli", "examples", "functions", "infra", "scripts", "simulator", "test"];

/** As GitHub makes them: a repeated heading gets a number. */
function anchorsOf(page) {
  const slugs = tokensOf(page, "heading").map(({ text }) =>
    text
      .replace(/\]\(.*?\)/g, "")
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, "")
      .replaceAll(" ", "-"),
  );
  return slugs.map((slug, at) => {
    const earlier = slugs.slice(0, at).filter((other) => other === slug).length;
    return earlier ? `${slug}-${earlier}` : slug;
  });
}

function resolves(target, page = "README.md") {
  const [file, anchor] = decodeURI(target).split("#");
  const path = file ? join(dirname(page), file) : page;
  return existsSync(path) && (!anchor || anchorsOf(path).includes(anchor));
}

it("has no broken link", () => {
  const links = [
    ...allTokens("link", "image"),
    ...allTokens("html").flatMap(({ page, text }) =>
      [...text.matchAll(/\b(?:src|href)="(.*?)"/g)].map(([, href]) => ({ page, href })),
    ),
  ].filter(({ href }) => !/^[a-z]+:/.test(href));
  expect(links).not.toEqual([]);
  expect(
    links.filter(({ href, page }) => !resolves(href, page)).map(({ page, href }) => `${page}: ${href}`),
  ).toEqual([]);
});

it("has every page that the code names", () => {
  const mentions = CODE.flatMap(filesIn)
    .filter((path) => /\.(ts|sh|ps1|awk|yaml)$/.test(path))
    .flatMap((path) =>
      (read(path).match(/(?<![\w/])docs\/[\w/-]+\.md(#[\w-]+)?/g) ?? []).map((target) => ({ path, target })),
    );
  expect(mentions).not.toEqual([]);
  expect(
    mentions.filter(({ target }) => !resolves(target)).map(({ path, target }) => `${path}: ${target}`),
  ).toEqual([]);
});
