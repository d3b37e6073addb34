import { App } from "aws-cdk-lib";
import { InputError } from "../functions/validation.js";
import { addWatchdogStacks } from "./construct/stack.js";

try {
  const app = new App();
  addWatchdogStacks(app, process.env);
  app.synth();
} catch (error) {
  if (!(error instanceof InputError)) throw error;
  console.error(error.message);
  process.exitCode = 1;
}
