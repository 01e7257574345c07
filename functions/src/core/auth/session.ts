import type { IncomingHttpHeaders } from "node:http";
import { type DocumentReference, Timestamp } from "@google-cloud/firestore";
import { parse, serialize } from "cookie";
import { HOUR, SECOND } from "../../shared/time";
import { isLocal } from "../config";
import { keyedHash, randomToken, sha256 } from "../crypto/secrets";
import type { Change } from "../db/change";
import type { Session } from "../records/access";
import { sessions } from "../records/collections";
import type { ApiRequest, Audience } from "../request/context";

/** The only cookie that Firebase Hosting passes on. It holds both sign-ins: `staff.customer`. */
const COOKIE = "__session";
const COOKIE_TIME = 12 * HOUR;
const TOKEN = /^[0-9a-f]{64}$/;

type Lifetime = "expiresAt" | "deleteAt";
export type NewSession<S = Session> = S extends Session ? Omit<S, Lifetime> : never;

export function parseSessionTokens({ cookie = "" }: IncomingHttpHeaders): Record<Audience, string> {
  const [staff = "", customer = ""] = (parse(cookie)[COOKIE] ?? "").split(".");
  return { staff: TOKEN.test(staff) ? staff : "", customer: TOKEN.test(customer) ? customer : "" };
}

/** Changes one of the browser's sign-ins, and keeps the other. An empty token signs out. */
export function setCookie(
  { headers, reply }: Pick<ApiRequest, "headers" | "reply">,
  audience: Audience,
  token: string,
): void {
  const tokens = { ...parseSessionTokens(headers), [audience]: token };
  const { staff, customer } = tokens;
  reply.headers["Set-Cookie"] = serialize(COOKIE, `${staff}.${customer}`, {
    httpOnly: true,
    sameSite: "strict",
    secure: !isLocal(),
    path: "/",
    maxAge: staff || customer ? COOKIE_TIME / SECOND : 0,
  });
  // Hosting drops the cookie from any reply that does not say it is private.
  reply.headers["Cache-Control"] = "private, no-store";
}

/** What a page sends as X-WP-Nonce, to show that it is the page and not just the browser. */
export function nonceOf(token: string): string {
  return keyedHash("session", `nonce ${token}`).slice(0, 32);
}

/** Ties a sign-in to the admin secret of the day, without storing that secret. */
export function adminSecretHash(adminSecret: string): string {
  return keyedHash("session", `secret ${adminSecret}`);
}

export function sessionDoc(token: string): DocumentReference<Session> {
  return sessions().doc(sha256(token));
}

/** Returns the new session's token. */
export function startSession({ tx, now }: Change, facts: NewSession, lifetime: number): string {
  const token = randomToken();
  const expiresAt = now + lifetime;
  tx.create(sessionDoc(token), { ...facts, expiresAt, deleteAt: Timestamp.fromMillis(expiresAt) });
  return token;
}
