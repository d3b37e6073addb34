import { expect, it } from "vitest";
import { shrinkAwk } from "../../infra/probe/awk.js";

it.each([
  ["names and blanks", "{ total = total + size }", "{a=a+size}"],
  [
    "strings and patterns",
    '/a b#/ { print "it  # is", total / 2 / 3 } # why',
    '/a b#/{print"it  # is",a/2/3}',
  ],
  ["what would be a call or an increment", "{ print total (1), 1 + +2 }", "{print a (1),1+ +2}"],
  ["double braces", "{\n  if (1) {\n    next\n  }\n}\n\nEND { exit }", "{if(1){next} }\nEND{exit}"],
])("minifies awk without breaking %s", (_, program, shrunk) => {
  expect(shrinkAwk(program, ["size"])).toBe(shrunk);
});

it("refuses a quote, which would end the shell's word", () => {
  expect(() => shrinkAwk(`{ print "it's" }`, [])).toThrow("single quote");
});
