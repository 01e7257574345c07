import { readFileSync } from "node:fs";
import express, { type Router } from "express";
import { z } from "zod";
import { FIREBASE_FILE } from "./paths";

const hostingSchema = z.object({
  redirects: z.array(z.object({ source: z.string(), destination: z.string(), type: z.number() })),
  headers: z.array(
    z.object({
      regex: z.string(),
      headers: z.array(z.object({ key: z.string(), value: z.string() })),
    }),
  ),
});

/** Stands in for Firebase Hosting: the built pages, with the very headers that `firebase.json` gives them. */
export function hosting(pagesFolder: string): Router {
  const config = z
    .object({ hosting: hostingSchema })
    .parse(JSON.parse(readFileSync(FIREBASE_FILE, "utf8")));
  const router = express.Router();
  for (const { source, destination, type } of config.hosting.redirects) {
    router.get(source, (_, response) => response.redirect(type, destination));
  }
  for (const { regex, headers } of config.hosting.headers) {
    router.get(new RegExp(regex), (_, response, next) => {
      for (const { key, value } of headers) response.setHeader(key, value);
      next();
    });
  }
  return router.use(express.static(pagesFolder, { cacheControl: false }));
}
