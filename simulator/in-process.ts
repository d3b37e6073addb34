import { Readable } from "node:stream";
import { install } from "@sinonjs/fake-timers";
import type { HttpHandlerOptions, HttpRequest, HttpResponse } from "@smithy/types";
import type { ClientOptions } from "../functions/aws/clients.js";
import type { Simulator } from "./simulator.js";

// For tests and the benchmark: sends the same bytes without a socket, so that virtual time can jump ahead when
// everything is waiting.

function fetchFrom(simulator: Pick<Simulator, "handle">): typeof fetch {
  return async (address, { method = "GET", headers, body, signal } = {}) => {
    const { pathname, search } = new URL(String(address));
    const reply = await simulator.handle({
      method,
      path: pathname + search,
      headers: Object.fromEntries(new Headers(headers)),
      body: Buffer.from(String(body ?? "")),
    });
    if (reply === "hang") await new Promise((resolve) => signal?.addEventListener("abort", resolve));
    if (typeof reply === "string") throw new TypeError("fetch failed", { cause: { code: "ECONNRESET" } });
    return new Response(reply.body.toString(), reply);
  };
}

export function inProcess(
  simulator: Pick<Simulator, "handle">,
): ClientOptions & { disableRequestCompression: true } {
  const handle = async (
    { method, path, query, headers, body }: HttpRequest,
    { abortSignal }: HttpHandlerOptions = {},
  ): Promise<{ response: HttpResponse }> => {
    const lowered = Object.fromEntries(
      Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]),
    );
    const reply = await simulator.handle({
      method,
      path: `${path}?${new URLSearchParams(Object.entries(query ?? {}).map(([name, value]): [string, string] => [name, String(value)]))}`,
      headers: lowered,
      body: Buffer.from(body instanceof Uint8Array ? new Uint8Array(body) : (body ?? "")),
    });
    if (reply === "hang" && abortSignal instanceof AbortSignal) {
      await new Promise((resolve) => abortSignal.addEventListener("abort", resolve));
    }
    if (typeof reply === "string") throw Object.assign(new Error("socket hang up"), { code: "ECONNRESET" });
    return {
      response: {
        statusCode: reply.status,
        headers: reply.headers,
        body: Readable.from([Buffer.from(reply.body)]),
      },
    };
  };
  return {
    endpoint: "http://127.0.0.1:1",
    credentials: { accessKeyId: "simulated", secretAccessKey: "simulated" },
    requestHandler: { handle },
    fetch: fetchFrom(simulator),
    // Compression runs on another thread, and the clock would jump past it.
    disableRequestCompression: true,
  };
}

/** Runs `work` on a clock that stands still while code runs, and jumps to the next timer when nothing can. */
export async function inVirtualTime<T>(startAt: number, work: () => Promise<T>): Promise<T> {
  const clock = install({ now: startAt, toFake: ["setTimeout", "clearTimeout", "Date"] });
  let isDone = false;
  const outcome = work().finally(() => {
    isDone = true;
  });
  outcome.catch(() => undefined);
  try {
    while (!isDone) {
      await new Promise(setImmediate);
      // The SDK reads its configuration files on another thread.
      const isReading = process.getActiveResourcesInfo().some((name) => /^(FSReq|CloseReq)/.test(name));
      if (!isDone && !isReading) clock.next();
    }
    return await outcome;
  } finally {
    clock.uninstall();
  }
}
