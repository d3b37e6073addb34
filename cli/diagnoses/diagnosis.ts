import { unique } from "../../functions/collections.js";
import { messageOf } from "../../functions/text.js";

/** The result of one of the doctor's checks. A check that cannot be made throws instead. */
export interface Diagnosis {
  status: "ok" | "problem" | "unknown";
  detail: string;
  fix?: string;
}

export type Line = Diagnosis & { check: string };

export function ok(detail: string): Diagnosis {
  return { status: "ok", detail };
}

export function problem(detail: string, fix: string): Diagnosis {
  return { status: "problem", detail, fix };
}

export function unknown(detail: string, fix: string): Diagnosis {
  return { status: "unknown", detail, fix };
}

export function unanswered(error: unknown): Diagnosis {
  return unknown(messageOf(error), "Clear up that error, and run the doctor again.");
}

/** The worst of several diagnoses. A check that throws does not hide a problem that another one found. */
export async function allOf(...questions: (Diagnosis | Promise<Diagnosis>)[]): Promise<Diagnosis> {
  const answers = await Promise.all(questions.map((question) => Promise.resolve(question).catch(unanswered)));
  const status = (["problem", "unknown"] as const).find((bad) => answers.some((one) => one.status === bad));
  const worst = answers.filter((answer) => answer.status === (status ?? "ok"));
  const detail = unique(worst.map((answer) => answer.detail)).join(" ");
  if (!status) return ok(detail);
  return { status, detail, fix: unique(worst.flatMap(({ fix }) => fix ?? [])).join("\n") };
}
