import { randomUUID } from "node:crypto";
import { createWriteStream } from "node:fs";
import { mkdir, rename, rm } from "node:fs/promises";
import { dirname } from "node:path";
import { pipeline } from "node:stream/promises";
import express, { type Request, type Router } from "express";
import { type UploadTarget, uploadTarget } from "../src/features/releases/storage/disk-store";
import { tooLarge } from "../src/http/input";
import { ApiError } from "../src/shared/errors";
import { MAX_PACKAGE_BYTES } from "../src/shared/release-files";

export const UPLOADS_PATH = "/uploads";

async function* limitSize(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  let size = 0;
  for await (const chunk of chunks) {
    if ((size += chunk.length) > MAX_PACKAGE_BYTES) throw tooLarge(MAX_PACKAGE_BYTES);
    yield chunk;
  }
}

/**
 * Streams an upload to its file, by way of a temporary one, so that one which breaks off leaves
 * nothing.
 */
async function save(request: Request, { file, size }: UploadTarget): Promise<void> {
  const length = Number(request.headers["content-length"]);
  if (length > MAX_PACKAGE_BYTES) throw tooLarge(MAX_PACKAGE_BYTES);
  if (size !== undefined && length !== size) {
    throw new ApiError("invalid_token", `This upload URL is for a Content-Length of ${size}.`);
  }
  const temporary = `${file}.${randomUUID()}.tmp`;
  await mkdir(dirname(file), { recursive: true });
  try {
    await pipeline(request, limitSize, createWriteStream(temporary, { flush: true }));
    await rename(temporary, file);
  } finally {
    await rm(temporary, { force: true });
  }
}

/** Stands in for Cloud Storage's signed upload URLs. */
export function uploads(dataDir: string): Router {
  return express.Router().put("/:token", async (request, response) => {
    try {
      const target = uploadTarget(dataDir, request.params.token);
      if (!target)
        throw new ApiError("invalid_token", "This upload URL is not valid, or is too old.");
      await save(request, target);
      response.json({ success: true });
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      response
        .status(error.status)
        .json({ success: false, error: error.message, code: error.code });
    }
  });
}
