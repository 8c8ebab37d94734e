/** A mistake in a case, a run that failed, or an engine that could not start. */
export class PermeateError extends Error {
  override name = "PermeateError";
  /** The line of the case that is at fault, from 1. */
  readonly line: number | undefined;

  constructor(message: string, line?: number) {
    super(message);
    // Enumerable, so that it survives being copied out of an event.
    Object.defineProperty(this, "message", { value: message, enumerable: true });
    this.line = line;
  }

  /** @internal */
  static from(cause: unknown): PermeateError {
    if (cause instanceof PermeateError) return cause;
    return new PermeateError(cause instanceof Error ? cause.message : String(cause));
  }
}
