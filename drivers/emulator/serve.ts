import { tap } from "rxjs";
import { Address, badAddress } from "../address.js";
import { openSerialAddress, SERIAL_FORM, TCP_FORM } from "../native/drivers.js";
import type { BytePipe } from "../transport/pipe.js";
import { describeEndpoint, type Endpoint, listenTcp } from "../transport/tcp.js";

export interface Served {
  /** With the port that was given out, if 0 was asked for. */
  readonly address: string;
  /** The same as a host and a port, or as the path of a serial port. */
  readonly place: Endpoint | string;
  /** Resolves, with the error, if a serial port hangs up. */
  readonly lost: Promise<unknown>;
  close(): Promise<void>;
}

/** Hands each host that connects to `attach`. A serial port has one pipe, which hosts use in turn. */
export async function serve(text: string, attach: (pipe: BytePipe) => unknown): Promise<Served> {
  if (text.startsWith("tcp:")) {
    const { endpoint, close } = await listenTcp(new Address(text, TCP_FORM, []).endpoint({ listening: true }), attach);
    return { address: `tcp://${describeEndpoint(endpoint)}`, place: endpoint, lost: new Promise(() => {}), close };
  }
  if (!text.startsWith("serial:"))
    throw badAddress(text, "nothing can listen there", `Give ${TCP_FORM} or ${SERIAL_FORM}.`);
  const address = new Address(text, SERIAL_FORM, ["baud"]);
  const pipe = await openSerialAddress(address);
  const lost = new Promise((resolve) => attach({ ...pipe, received: pipe.received.pipe(tap({ error: resolve })) }));
  return { address: text, place: address.target, lost, close: () => pipe.close() };
}
