import type { Command } from "commander";
import { define as defineCode } from "./design-code.js";
import { define as definePulse } from "./design-pulse.js";
import { define as defineSequence } from "./design-sequence.js";

export function define(command: Command): void {
  definePulse(command.command("pulse"));
  defineCode(command.command("code"));
  defineSequence(command.command("sequence"));
}
