import { createHash } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:net";
import { BenchError, systemCodeOf } from "../../src/errors.js";

/** Names that the system frees when their process dies, however it dies. macOS has none. */
const NAMESPACES: Partial<Record<NodeJS.Platform, string>> = { linux: "\0", win32: "\\\\.\\pipe\\" };
/** Some versions of Node pad an abstract socket's name to the whole of `sun_path`, so ours fills it. */
const NAME_LENGTH = 107;

/**
 * Keeps every other uwbench on this computer from the instrument that `key` stands for, by listening on a local name.
 * Returns what lets it go. `title` is what the refusal calls it.
 */
export async function lockInstrument(key: string, title: string): Promise<() => void> {
  const namespace = NAMESPACES[process.platform];
  const server = createServer((socket) => socket.destroy()).unref();
  if (namespace !== undefined) {
    const name = `uwbench-${createHash("sha512").update(key).digest("hex")}`.slice(0, NAME_LENGTH);
    try {
      await once(server.listen({ path: namespace + name, exclusive: true }), "listening");
    } catch (cause) {
      // Where a sandbox forbids such names, working without the lock is better than not working.
      if (systemCodeOf(cause) === "EADDRINUSE") {
        throw new BenchError("device.busy", {
          message: `${title} is in use by another uwbench on this computer.`,
          hint: "Wait for that one to finish, or stop it.",
        });
      }
    }
  }
  return () => void server.close();
}
