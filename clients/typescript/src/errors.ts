/** The server has said no. */
export class Refused extends Error {
  readonly code: string;
  /** The licence's expiry, if the server named it. */
  readonly expiresAt: string | null;

  constructor(code: string, expiresAt: string | null = null) {
    super(`The licence server refused: ${code}.`);
    this.code = code;
    this.expiresAt = expiresAt;
  }
}

/** No answer about the licence could be had. */
export class Unreachable extends Error {
  /** `unreachable`, or the cause where it is known. */
  readonly code: string;
  /** The seconds to wait, if the server has asked for a pause. */
  readonly retryAfter: number | null;

  constructor(
    message?: string,
    options: { cause?: unknown; code?: string; retryAfter?: number | null } = {},
  ) {
    super(message, options);
    this.code = options.code ?? "unreachable";
    this.retryAfter = options.retryAfter ?? null;
  }
}
