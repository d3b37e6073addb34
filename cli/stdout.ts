import { fstatSync, writeFileSync } from "node:fs";
import { EXIT } from "./exit-codes.js";

/**
 * If output cannot be written, as on a full disk, prints one error line and exits with 2, whatever the
 * command found.
 */
export function guardStdout(): void {
  const { stdout } = process;
  // Node ignores a partial write to a file. writeFileSync keeps writing, and so reports the error.
  if (fstatSync(stdout.fd).isFile()) {
    stdout._write = (chunk, _encoding, done) => {
      try {
        writeFileSync(stdout.fd, chunk);
      } catch (error) {
        return done(error instanceof Error ? error : new Error(String(error)));
      }
      done();
    };
  }
  let hasFailed = false;
  stdout.on("error", (error: NodeJS.ErrnoException) => {
    // A reader such as `head` may close the pipe early.
    if (error.code === "EPIPE" || hasFailed) return;
    hasFailed = true;
    console.error(`agent-watchdog: Cannot write the output: ${error.message}`);
  });
  // stderr may be on the same full disk, and then the error cannot be reported anywhere.
  process.stderr.on("error", () => undefined);
  process.on("exit", () => {
    if (hasFailed) process.exitCode = EXIT.couldNotCheck;
  });
}
