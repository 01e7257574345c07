// Carries the Firestore SDK's calls to an embedded Firestore in the same process, with no socket.
// HTTP/2 would add a quarter to what a test costs. The SDK, its retries and deadlines, and the encoding of each
// message are all still real. test/embedded-firestore/ and servers in child processes use the socket.
import { AsyncResource } from "node:async_hooks";
import { Metadata, status } from "@grpc/grpc-js";
import { statusOf } from "../../local/firestore/protocol";

/** Made outside any request, so that the database does not inherit a caller's `currentRequest()`. */
const outside = new AsyncResource("embedded Firestore");

/** One call, as @grpc/grpc-js expects of a channel. Each way takes a pass of the event loop. */
class DirectCall {
  private listener;
  private request;
  private timer;
  private hasEnded = false;

  constructor(
    private readonly handler,
    private readonly deadline,
  ) {}

  start(_metadata, listener) {
    this.listener = listener;
    const left = Number(this.deadline) - Date.now();
    if (left === Infinity) return;
    this.timer = setTimeout(() => this.end(status.DEADLINE_EXCEEDED, "Deadline exceeded"), left);
    this.timer.unref();
  }

  sendMessageWithContext({ callback }, request) {
    this.request = request;
    callback?.();
  }

  halfClose() {
    outside.runInAsyncScope(() =>
      setImmediate(() =>
        this.handler(this.request, () => this.hasEnded).then(
          (messages) => setImmediate(() => this.reply(messages, status.OK, "OK")),
          (error) => {
            const { code, message } = statusOf(error);
            setImmediate(() => this.reply([], code, message));
          },
        ),
      ),
    );
  }

  cancelWithStatus(code, details) {
    process.nextTick(() => this.end(code, details));
  }

  startRead() {}
  setCredentials() {}
  getPeer = () => "direct";

  private reply(messages, code, details) {
    if (this.hasEnded) return;
    this.listener.onReceiveMetadata(new Metadata());
    // The SDK needs a pass after the headers, or it takes an error for a dropped call.
    const finish = () => {
      for (const message of messages) this.listener.onReceiveMessage(message);
      this.end(code, details);
    };
    if (code === status.OK) finish();
    else setImmediate(finish);
  }

  private end(code, details) {
    if (this.hasEnded) return;
    this.hasEnded = true;
    clearTimeout(this.timer);
    this.listener.onReceiveStatus({ code, details, metadata: new Metadata() });
  }
}

/** Call it before the client's first use. */
export function connectDirectly(client, { handlers }) {
  const channel = {
    createCall: (path, deadline) => new DirectCall(handlers.get(path), deadline),
    close() {},
  };
  client.settings({ "grpc.channelFactoryOverride": () => channel });
}
