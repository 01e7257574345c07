import { existsSync } from "node:fs";
import { ADMIN_SECRET_FILE, DataDir, dataDirPath, URL_FILE } from "../local/data-dir";
import { parseUrl } from "../src/shared/url";

/** A server, and the credential to show it. */
export interface Target {
  url: string;
  /** An API key or the admin secret. Public operations need none. */
  secret?: string;
}

function localServer(): Target {
  const path = dataDirPath();
  const data = existsSync(path) ? new DataDir(path) : undefined;
  const url = data?.read(URL_FILE);
  if (!url) {
    throw new Error(
      `No Keyward is running on ${path}. Start one with \`npx keyward\`, or set KEYWARD_URL and KEYWARD_API_KEY.`,
    );
  }
  return { url, secret: process.env.ADMIN_SECRET || data?.read(ADMIN_SECRET_FILE) };
}

function checkedUrl(text: string): string {
  const url = parseUrl(text);
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.search || url.hash)
    throw new Error("KEYWARD_URL must be a plain address, such as https://your-site.web.app.");
  return url.href.replace(/(\/api)?\/*$/, "");
}

/** The server that the environment names, or else the local one, whose secret goes to no other. */
export function findTarget(): Target {
  const { KEYWARD_URL, KEYWARD_API_KEY } = process.env;
  const server = KEYWARD_URL ? { url: checkedUrl(KEYWARD_URL) } : localServer();
  const secret = KEYWARD_API_KEY?.trim();
  // `fetch` would refuse it too, but would print it.
  if (secret && /[^ -~]/.test(secret))
    throw new Error("KEYWARD_API_KEY must be one line of ASCII: an API key or the admin secret.");
  return secret ? { ...server, secret } : server;
}
