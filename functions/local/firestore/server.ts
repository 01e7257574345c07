// Firestore's gRPC interface: its methods as functions from bytes to bytes, and a server for them.
import { readFileSync } from "node:fs";
import { promisify } from "node:util";
import * as grpc from "@grpc/grpc-js";
import { fromJSON, type ServiceDefinition } from "@grpc/proto-loader";
import { RpcError, statusOf, type Requests } from "./protocol";

const MAX_REQUEST_BYTES = 10 * 1024 * 1024;
/** Larger than the limit, so that a request over it gets a clear error that is not retried. */
const MAX_RECEIVED_BYTES = 64 * 1024 * 1024;

export interface RpcCall {
  method: keyof Requests;
  request: object;
  isCancelled(): boolean;
}

/** Takes an encoded request, and gives the encoded messages of its reply. */
export type Handler = (request: Buffer, isCancelled: () => boolean) => Promise<Buffer[]>;

/** By gRPC path, such as "/google.firestore.v1.Firestore/Commit". */
export type Handlers = Map<string, Handler>;

let definitions: ServiceDefinition | undefined;

function loadDefinitions(): ServiceDefinition {
  const file = require.resolve("@google-cloud/firestore/build/protos/v1.json");
  const protos = JSON.parse(readFileSync(file, "utf8")) as Parameters<typeof fromJSON>[0];
  const all = fromJSON(protos, { longs: String, enums: String, oneofs: true });
  return all["google.firestore.v1.Firestore"] as ServiceDefinition;
}

/** Makes a handler for each of the given methods, which decodes a call for `answer`. */
export function createHandlers(
  methods: (keyof Requests)[],
  answer: (call: RpcCall) => Promise<object[]>,
): Handlers {
  const handlers: Handlers = new Map();
  for (const definition of Object.values((definitions ??= loadDefinitions()))) {
    const method = methods.find((name) => name === definition.originalName);
    if (!method) continue;
    handlers.set(definition.path, async (bytes, isCancelled) => {
      if (bytes.length > MAX_REQUEST_BYTES) {
        const message = `The request is over the limit of ${MAX_REQUEST_BYTES} bytes.`;
        throw new RpcError(grpc.status.INVALID_ARGUMENT, message);
      }
      const request = definition.requestDeserialize(bytes);
      const messages = await answer({ method, request, isCancelled });
      return messages.map((message) => definition.responseSerialize(message));
    });
  }
  return handlers;
}

type Stream = grpc.ServerWritableStream<Buffer, Buffer>;

async function respond(stream: Stream, handler: Handler): Promise<void> {
  try {
    for (const message of await handler(stream.request, () => stream.cancelled)) {
      stream.write(message);
    }
    stream.end();
  } catch (error) {
    const { code, message } = statusOf(error);
    // Sends headers first. Without them, the SDK takes an error for a dropped call and retries for seconds.
    stream.sendMetadata(new grpc.Metadata());
    stream.emit("error", { code, details: message });
  }
}

/** Serves the handlers over gRPC, on loopback. */
export async function serve(
  port: number,
  handlers: Handlers,
): Promise<{ host: string; close(): void }> {
  const server = new grpc.Server({ "grpc.max_receive_message_length": MAX_RECEIVED_BYTES });
  const asIs = (bytes: Buffer): Buffer => bytes;
  for (const [path, handler] of handlers) {
    // On the wire, a single reply is a stream of one message, so one kind of handler does for all.
    const onCall = (stream: Stream): void => void respond(stream, handler);
    server.register(path, onCall, asIs, asIs, "serverStream");
  }

  const bind = promisify(server.bindAsync.bind(server));
  const bound = await bind(`127.0.0.1:${port}`, grpc.ServerCredentials.createInsecure());
  return { host: `127.0.0.1:${bound}`, close: () => server.forceShutdown() };
}
