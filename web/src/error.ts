/** Where the cause lies: in the case or the call, in the browser or the network, or in a step that does not converge. */
export type ErrorKind = "input" | "system" | "solver";

/** A mistake in a case, a run that failed, or an engine that could not start. */
export class PermeateError extends Error {
  override name = "PermeateError";
  /** The line of the case that is at fault, from 1. */
  readonly line: number | undefined;
  readonly kind: ErrorKind;

  constructor(message: string, line?: number, kind: ErrorKind = "input") {
    super(message);
    // Enumerable, so that it survives being copied out of an event.
    Object.defineProperty(this, "message", { value: message, enumerable: true });
    this.line = line;
    this.kind = kind;
  }

  /** @internal */
  static of({ message, line, kind }: { message: string; line?: number; kind: ErrorKind }): PermeateError {
    return new PermeateError(message, line, kind);
  }

  /** @internal */
  static from(cause: unknown): PermeateError {
    if (cause instanceof PermeateError) return cause;
    return new PermeateError(cause instanceof Error ? cause.message : String(cause), undefined, "system");
  }
}
