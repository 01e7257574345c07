import { fileClaims, requestCodeOf, tokenIn } from "./air-gap.js";
import { Cache, type State } from "./cache.js";
import { timeFault } from "./clock.js";
import { Refused, Unreachable } from "./errors.js";
import { keepAlive } from "./keep-alive.js";
import { memoryStore, type Store } from "./store.js";
import { type Claims, echoes, type Expected, type PublicKey, verifyToken } from "./token.js";
import { Transport } from "./transport.js";
import {
  type Count,
  isSendable,
  type Meter,
  notRecorded,
  recorded,
  type Usage,
  USAGE_REFUSALS,
  withRetries,
} from "./usage.js";
import { no, type Verdict, verdictOf, yes } from "./verdict.js";

export type { Verdict };

const DEFAULT_CACHE_SECONDS = 12 * 3600;
const FILE_FAULTS = { behind: "clock_wrong", lapsed: "file_expired" };

export interface Options {
  /** As in `https://your-site.web.app`. */
  url: string;
  product: string;
  /** The `keys` of `getSigningKeys`, written into your program. Never fetch them at run time. */
  publicKeys: PublicKey[];
  fingerprint: string;
  /** What the seat is called in the dashboard and the portal. */
  hostname?: string | undefined;
  store?: Store;
  /** How long a verdict is used without asking again. */
  cacheSeconds?: number;
  /** The time in milliseconds. */
  clock?: () => number;
}

export interface Update {
  updateAvailable: boolean;
  version: string;
  /** The newest version that renewing the licence would add. */
  renewFor: string | null;
  downloadUrl: string | null;
  sha256: string | null;
  changelog: string | null;
}

interface Reply {
  valid?: boolean;
  code?: string | null;
  alreadyActivated?: boolean;
  expiresAt?: string | null;
  leaseSeconds?: number | null;
  token?: string;
}

export class Keyward {
  private readonly options: Options;
  private readonly cache: Cache;
  private readonly transport: Transport;
  private queue: Promise<unknown> = Promise.resolve();
  private leaseSeconds: number | undefined;

  constructor(options: Options) {
    this.options = options;
    this.cache = new Cache(options.store ?? memoryStore());
    this.transport = new Transport(options.url, () => this.now());
  }

  /**
   * Takes a seat. A key that is refused does not replace the one in use. If the server asks for a
   * pause, this waits its turn for up to `waitSeconds`.
   */
  async activate(licenseKey: string, { waitSeconds = 0 } = {}): Promise<Verdict> {
    if (licenseKey.trim() === "") return no("no_license");
    const verdict = await this.inTurn(() => this.takeSeat(licenseKey));
    // Spread out, so that an office's machines do not all come back in the same instant.
    const pause = (verdict.retryAfter ?? Infinity) + Math.random();
    if (verdict.retryAfter === null || pause > waitSeconds) return verdict;
    await new Promise((resolve) => setTimeout(resolve, pause * 1000));
    return this.activate(licenseKey, { waitSeconds: waitSeconds - pause });
  }

  /** Answers from a licence file, from the cache while it is fresh, and while the server cannot be reached. */
  validate({ refresh = false } = {}): Promise<Verdict> {
    return this.inTurn(() => this.check(refresh));
  }

  async hasFeature(feature: string): Promise<boolean> {
    return (await this.validate()).features.includes(feature);
  }

  /** The key in use, for an updater's feed. Null if none is stored: a licence file holds no key. */
  licenseKey(): Promise<string | null> {
    return this.inTurn(async () => (await this.cache.load()).licenseKey ?? null);
  }

  /** What the seat is held under, for an updater's feed. In a container, it is the one first seen. */
  fingerprint(): Promise<string> {
    return this.inTurn(() => this.seat());
  }

  /**
   * Gives the seat up and forgets the key. It changes nothing if it throws: `Unreachable` when
   * offline, or `Refused` while a licence file holds the seat.
   */
  deactivate(): Promise<void> {
    return this.inTurn(async () => {
      const { licenseKey } = await this.cache.load();
      try {
        if (licenseKey) await this.post("deactivateLicense", licenseKey);
      } catch (error) {
        if (!(error instanceof Refused) || error.code === "seat_locked") throw error;
      }
      await this.cache.change({ licenseKey: undefined, token: undefined, licenseFile: undefined });
    });
  }

  /** Throws `Refused` or `Unreachable`. The download URL works once, within five minutes. */
  checkUpdate(currentVersion: string, channel = "stable"): Promise<Update> {
    return this.withKey((key) => this.post("checkUpdate", key, { currentVersion, channel }));
  }

  /**
   * Counts all of `amount` on a meter, or none of it. It tries again if no answer comes, and a
   * repeat with the same `idempotencyKey` counts only once.
   */
  async recordUsage(
    meter: string,
    amount = 1,
    { idempotencyKey = crypto.randomUUID() }: { idempotencyKey?: string | undefined } = {},
  ): Promise<Usage> {
    const [licenseKey, machineFingerprint] = [await this.licenseKey(), await this.fingerprint()];
    const productSlug = this.options.product;
    const input = { licenseKey, productSlug, machineFingerprint, meter, amount };
    const headers = { "Idempotency-Key": idempotencyKey };
    try {
      if (!licenseKey) throw new Refused("no_license");
      if (!isSendable(amount, idempotencyKey))
        throw new Unreachable("The amount or its key cannot be sent.", { code: "invalid_params" });
      // Not in turn, so that its retries hold up no validation and no other count.
      const count = await withRetries(() =>
        this.transport.post<Count>("recordUsage", input, headers),
      );
      return recorded(count, idempotencyKey);
    } catch (error) {
      if (error instanceof Refused && !USAGE_REFUSALS.includes(error.code))
        await this.inTurn(() => this.forgetTokenOf(licenseKey));
      return notRecorded(error, idempotencyKey);
    }
  }

  /** The counts as they are now, and never from the cache. Throws `Refused` or `Unreachable`. */
  meters(): Promise<Meter[]> {
    return this.withKey(async (key) => (await this.ask("validateLicense", key)).meters ?? []);
  }

  /** Renews a floating lease three times a period, and takes a new one if it lapses. Returns "stop". */
  keepAlive(onVerdict?: (verdict: Verdict) => void): () => void {
    const renew = async (): Promise<Verdict> => {
      const verdict = await this.check(true);
      const { licenseKey } = await this.cache.load();
      // A lasting seat that someone freed on purpose is not taken back.
      if (verdict.code !== "not_activated" || !licenseKey || !this.leaseSeconds) return verdict;
      return this.takeSeat(licenseKey);
    };
    const lease = { renew: () => this.inTurn(renew), seconds: () => this.leaseSeconds };
    return keepAlive(lease, onVerdict);
  }

  /** For a machine with no network: what the customer gives the portal, to get a licence file. */
  requestCode(): Promise<string> {
    return this.inTurn(async () =>
      requestCodeOf({
        product: this.options.product,
        fingerprint: await this.seat(),
        hostname: this.hostname(),
        keyIds: this.keyIds(),
      }),
    );
  }

  /** Takes the text of a licence file. One that is refused does not replace what is in use. */
  installLicenseFile(text: string): Promise<Verdict> {
    return this.inTurn(async () => {
      const licenseFile = tokenIn(text);
      const claims = await fileClaims(licenseFile, await this.expected());
      if (typeof claims === "string") return no(claims);

      const { seenAt = 0, fileIssuedAt = 0, ...state } = await this.loadAndNoteTime();
      const inUse = await this.checkFile({ ...state, seenAt });
      // Only a newer file forgives a clock that once ran ahead. Else reinstalling would undo a lapse.
      const isNewest = claims.iat > fileIssuedAt;
      const fault = timeFault(claims, this.now(), isNewest ? 0 : seenAt);
      if (fault) return no(FILE_FAULTS[fault]);
      if (typeof inUse === "object" && inUse.sub === claims.sub && inUse.iat > claims.iat)
        return yes(inUse, true);
      const times = isNewest ? { fileIssuedAt: claims.iat, seenAt: this.now() } : {};
      await this.cache.change({ licenseFile, ...times });
      return yes(claims, true);
    });
  }

  private async check(refresh: boolean): Promise<Verdict> {
    const state = await this.loadAndNoteTime();
    const file = await this.checkFile(state);
    if (typeof file === "object") return yes(file, true);
    if (!state.licenseKey) return no(file ?? "no_license");

    const cached = await this.checkToken(state);
    if (cached && !refresh && this.isFresh(cached)) return yes(cached);
    try {
      return yes(await this.ask("validateLicense", state.licenseKey));
    } catch (error) {
      if (error instanceof Refused) await this.cache.change({ token: undefined });
      if (!(error instanceof Unreachable)) return verdictOf(error);
      if (cached) return yes(cached, true);
      if (file) return no(file);
      // The address took this key once, so any other trouble is most likely the network's.
      return no(error.code === "wrong_public_key" ? error.code : "unreachable", error.retryAfter);
    }
  }

  private async loadAndNoteTime(): Promise<State> {
    const state = await this.cache.load();
    if ((state.token || state.licenseFile) && this.now() > (state.seenAt ?? 0) + 60)
      await this.cache.change({ seenAt: this.now() });
    return state;
  }

  /** The installed file's claims, the code of why it does not hold, or undefined if there is none. */
  private async checkFile({ licenseFile, seenAt }: State): Promise<Claims | string | undefined> {
    if (!licenseFile) return undefined;
    const claims = await fileClaims(licenseFile, await this.expected());
    const fault = typeof claims === "object" && timeFault(claims, this.now(), seenAt);
    return fault ? FILE_FAULTS[fault] : claims;
  }

  private async checkToken({ token, seenAt }: State): Promise<Claims | undefined> {
    const claims = await verifyToken(token ?? "", await this.expected());
    return claims && !timeFault(claims, this.now(), seenAt) ? claims : undefined;
  }

  private isFresh({ iat, exp }: Claims): boolean {
    const { cacheSeconds = DEFAULT_CACHE_SECONDS } = this.options;
    return this.now() < iat + Math.min(cacheSeconds, (exp - iat) / 2);
  }

  private takeSeat(licenseKey: string): Promise<Verdict> {
    return this.ask("activateLicense", licenseKey, { licenseFile: undefined }).then(yes, verdictOf);
  }

  /** A yes counts only when it is signed over this very request's nonce. */
  private async ask(operation: string, licenseKey: string, onYes: State = {}): Promise<Claims> {
    const nonce = crypto.randomUUID();
    const signing = { nonce, signingKeyIds: this.keyIds() };
    const reply = await this.post<Reply>(operation, licenseKey, signing);
    this.leaseSeconds = reply.leaseSeconds ?? undefined;
    if (reply.valid === false) throw new Refused(reply.code ?? "not_activated", reply.expiresAt);
    if (reply.valid && reply.alreadyActivated === false) throw new Refused("not_activated");

    const token = String(reply.token);
    const claims = await verifyToken(token, { ...(await this.expected()), nonce });
    if (!claims) {
      const code = echoes(token, nonce) ? "wrong_public_key" : "unreachable";
      // This program can never use the seat that it has just taken.
      if (code === "wrong_public_key" && reply.alreadyActivated === false)
        await this.post("deactivateLicense", licenseKey).catch(verdictOf);
      throw new Unreachable("The reply is not signed by a pinned key, for this request.", { code });
    }
    await this.cache.change({ ...onYes, licenseKey, token, seenAt: this.now() });
    return claims;
  }

  /** For what only the server can answer. Its refusal also ends the cached yes. */
  private withKey<T>(work: (licenseKey: string) => Promise<T>): Promise<T> {
    return this.inTurn(async () => {
      const { licenseKey } = await this.cache.load();
      if (!licenseKey) throw new Refused("no_license");
      try {
        return await work(licenseKey);
      } catch (error) {
        if (error instanceof Refused) await this.cache.change({ token: undefined });
        throw error;
      }
    });
  }

  /** Another key may have been activated since this one was refused. */
  private async forgetTokenOf(licenseKey: string | null): Promise<void> {
    if ((await this.cache.load()).licenseKey === licenseKey)
      await this.cache.change({ token: undefined });
  }

  private async post<T>(operation: string, licenseKey: string, more: object = {}): Promise<T> {
    return this.transport.post<T>(operation, {
      licenseKey,
      productSlug: this.options.product,
      machineFingerprint: await this.seat(),
      hostname: this.hostname(),
      ...more,
    });
  }

  private async seat(): Promise<string> {
    const { fingerprint, product, store } = this.options;
    if (!store?.outlasts?.(fingerprint, product)) return fingerprint;
    const kept = (await this.cache.load()).fingerprint;
    if (!kept) await this.cache.change({ fingerprint });
    return kept || fingerprint;
  }

  /** Cut to what the server takes, as an odd name must not cost a customer their activation. */
  private hostname(): string | null {
    const name = this.options.hostname?.slice(0, 255).replace(/[\p{Cc}\p{Cs}]/gu, "");
    return name?.trim() || null;
  }

  private keyIds(): string[] {
    return this.options.publicKeys.map(({ kid }) => kid);
  }

  private async expected(): Promise<Expected> {
    const { publicKeys, product } = this.options;
    return { keys: publicKeys, product, seat: await this.seat() };
  }

  private now(): number {
    return (this.options.clock ?? Date.now)() / 1000;
  }

  /** One thing at a time, so that a slow renewal cannot undo a deactivation. */
  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.queue.then(work);
    this.queue = result.catch(() => undefined);
    return result;
  }
}
