import { createReadStream } from "node:fs";
import { posix } from "node:path";
import { extract } from "tar-stream";
import { BenchError, messageOf } from "../../errors.js";
import { type ByteRange, openBytes } from "../binary-samples.js";
import { decodeText, MAX_DOCUMENT_BYTES, tooLarge } from "../text.js";
import type { SigmfFiles } from "./files.js";
import { sigmfBaseOf } from "./names.js";

interface Member {
  readonly name: string;
  readonly firstByte: number;
  readonly byteCount: number;
}

const TAR_HEADER_BYTES = 512;

async function listMembers(path: string, signal?: AbortSignal): Promise<Member[]> {
  const members: Member[] = [];
  const tar = extract();
  const file = createReadStream(path, { highWaterMark: 2 ** 20, signal });
  file.on("error", (error) => tar.destroy(error)).pipe(tar);
  try {
    for await (const entry of tar) {
      const { name, type, size = 0 } = entry.header;
      // The library's types leave out where an entry's header lies.
      const firstByte = (entry as unknown as { offset: number }).offset + TAR_HEADER_BYTES;
      // macOS adds a "._" twin of each file.
      if (type === "file" && !posix.basename(name).startsWith("._")) members.push({ name, firstByte, byteCount: size });
      entry.resume();
    }
    return members;
  } catch (cause) {
    signal?.throwIfAborted();
    throw new BenchError("input.bad-archive", {
      message: `${path} is not a whole SigMF archive: ${messageOf(cause)}`,
      hint: "An archive is an uncompressed tar file. Unpack a compressed one, or copy a damaged one again.",
      cause,
    });
  } finally {
    file.destroy();
  }
}

function chooseMetadata(members: readonly Member[], path: string, wanted?: string): Member {
  const all = members.filter(({ name }) => /\.sigmf-meta$/i.test(name));
  const nameOf = ({ name }: Member): string => sigmfBaseOf(posix.normalize(name));
  const chosen = all.filter((member) => !wanted || `/${nameOf(member)}`.endsWith(`/${sigmfBaseOf(wanted)}`));
  if (chosen.length === 1) return chosen[0];
  if (all.length === 0) {
    throw new BenchError("input.bad-archive", {
      message: `${path} holds no .sigmf-meta file.`,
      hint: "List what it holds with tar -tf.",
    });
  }
  throw new BenchError("input.bad-selection", {
    message: `${path} holds these recordings: ${all.slice(0, 20).map(nameOf).join(", ")}.`,
    hint: "Name one of them with --member.",
  });
}

function openMember(path: string, { name, firstByte, byteCount }: Member): ByteRange {
  const whole = openBytes(path);
  return { ...whole, name: `${name} in ${path}`, byteCount, read: (at, into) => whole.read(firstByte + at, into) };
}

/** One recording of an archive. Its samples are read where they lie; nothing is unpacked. */
export async function filesInArchive(path: string, wanted?: string, signal?: AbortSignal): Promise<SigmfFiles> {
  const members = await listMembers(path, signal);
  const meta = chooseMetadata(members, path, wanted);
  const metaName = `${meta.name} in ${path}`;
  if (meta.byteCount > MAX_DOCUMENT_BYTES) throw tooLarge(metaName, MAX_DOCUMENT_BYTES);
  const content = new Uint8Array(meta.byteCount);
  const bytes = openMember(path, meta);
  try {
    bytes.read(0, content);
  } finally {
    bytes.close();
  }
  return {
    metaPath: meta.name,
    metaName,
    metaText: decodeText(content),
    openSibling(fileName) {
      const sibling = posix.join(posix.dirname(meta.name), fileName).toLowerCase();
      const member = members.find(({ name }) => posix.normalize(name).toLowerCase() === sibling);
      return member && openMember(path, member);
    },
  };
}
