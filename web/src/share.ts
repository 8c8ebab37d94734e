/** Share links: `#v=1&lesson=NAME&case=DATA`, where the data is the case's text, deflated, in base64url. */

import { PermeateError } from "./error.ts";

const VERSION = "1";
/** A page keeps many copies of a case, so it takes less than the command does. */
export const MAX_CASE_BYTES: number = 4 << 20;

export interface Shared {
  text: string;
  lesson?: string;
}

export async function encodeLink({ text, lesson }: Shared): Promise<string> {
  const packed = new Response(new Blob([text]).stream().pipeThrough(new CompressionStream("deflate")));
  const binary = Array.from(new Uint8Array(await packed.arrayBuffer()), (byte) => String.fromCharCode(byte)).join("");
  const data = btoa(binary).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  return `#${new URLSearchParams({ v: VERSION, ...(lesson && { lesson }), case: data })}`;
}

export async function decodeLink(fragment: string): Promise<Shared> {
  const parts = new URLSearchParams(fragment.replace(/^#/, ""));
  if (Number(parts.get("v")) > Number(VERSION)) {
    throw new PermeateError("this link was made by a newer permeate; open it on a newer copy of the site");
  }
  try {
    if (parts.get("v") !== VERSION) throw new Error("no version");
    const binary = atob((parts.get("case") ?? "").replaceAll("-", "+").replaceAll("_", "/"));
    const packed = new Blob([Uint8Array.from(binary, (letter) => letter.charCodeAt(0))]).stream();
    // The format's checksum finds damage.
    const text = await readCase(packed.pipeThrough(new DecompressionStream("deflate")));
    return { text, lesson: parts.get("lesson") ?? undefined };
  } catch (cause) {
    if (cause instanceof PermeateError) throw cause;
    throw new PermeateError("this link is damaged, perhaps cut short when it was copied; ask for it again");
  }
}

/** Reads a case as an editor may have saved it, and stops as soon as it is too long. */
export async function readCase(stream: ReadableStream<Uint8Array>): Promise<string> {
  const [reader, chunks] = [stream.getReader(), [] as BlobPart[]];
  for (let size = 0, next = await reader.read(); !next.done; next = await reader.read()) {
    size += next.value.length;
    if (size > MAX_CASE_BYTES) {
      await reader.cancel();
      throw new PermeateError(`the case is larger than the ${MAX_CASE_BYTES >> 20} MiB that a page takes`);
    }
    chunks.push(next.value as BlobPart);
  }
  const bytes = new Uint8Array(await new Blob(chunks).arrayBuffer());
  const [little, big] = [bytes[0] === 0xff || bytes[1] === 0, bytes[0] === 0xfe || bytes[0] === 0];
  let text: string;
  try {
    text = new TextDecoder(little ? "utf-16le" : big ? "utf-16be" : "utf-8", { fatal: true }).decode(bytes);
  } catch {
    text = new TextDecoder("windows-1252").decode(bytes);
  }
  return text.replaceAll(/\r\n?/g, "\n");
}
