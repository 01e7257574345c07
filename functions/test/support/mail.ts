import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { simpleParser } from "mailparser";
import { SMTPServer } from "smtp-server";
import { Scope } from "../../src/core/auth/scope";
import { personOf } from "../../src/core/crypto/person";
import { randomId, seal } from "../../src/core/crypto/secrets";
import { SYSTEM } from "../../src/core/records/audit";
import { emailKeysByDefault } from "./shop";

emailKeysByDefault();

const isFor = (address) => (mail) =>
  mail.to.value.some((to) => to.address.toLowerCase() === address.toLowerCase());

/** Each look reads the whole folder, and parsing is the slow part. */
const parsed = new Map();

function parseOnce(file) {
  const source = readFileSync(file, "latin1");
  if (!parsed.has(source)) parsed.set(source, simpleParser(Buffer.from(source, "latin1")));
  return parsed.get(source);
}

/** The messages that a server with no SMTP has written for this recipient, oldest first. */
export async function mailTo(keyward, address) {
  const folder = join(keyward.dataDir, "mail");
  const names = existsSync(folder) ? readdirSync(folder) : [];
  const files = names.filter((name) => name.endsWith(".eml")).sort();
  const all = await Promise.all(files.map((name) => parseOnce(join(folder, name))));
  return all.filter(isFor(address));
}

const USER = "keyward";

export const refusal = (responseCode, text) => Object.assign(new Error(text), { responseCode });

const answer = (stage, done) =>
  void Promise.resolve()
    .then(stage)
    .then((result) => done(null, result), done);

/** Greets at once. smtp-server waits 100 ms to catch spammers, which every email would then cost. */
class PromptServer extends SMTPServer {
  connect(...args) {
    super.connect(...args);
    if (this.options.secure) return;
    const connection = [...this.connections].at(-1);
    connection.connectionReady();
    connection.connectionReady = () => {};
  }
}

class Smtp {
  password = "smtp-p@ss/word";
  /** Parsed, oldest first. `recipients` is the envelope's list. */
  messages = [];
  /** While true, every recipient is turned away. */
  refusing = false;
  /** What follows the 550 then. */
  refusal = "No mail for";
  // Awaited at each stage, to let a test act or wait there. One that throws is a refusal.
  beforeGreeting;
  beforeAuth;
  beforeSender;
  beforeAccepting;
  /** The message has arrived, and the sender has yet to be told. */
  afterAccepting;
  port = 0;
  server;

  constructor(private options) {}

  get url() {
    return `smtp://${USER}:${encodeURIComponent(this.password)}@127.0.0.1:${this.port}`;
  }

  to(address) {
    return this.messages.filter(isFor(address));
  }

  /** Listens again on the same port. */
  async start() {
    if (this.server) return;
    this.server = new PromptServer({
      disabledCommands: ["STARTTLS"],
      allowInsecureAuth: true,
      disableReverseLookup: true,
      closeTimeout: 100,
      onConnect: (_, done) => answer(() => this.beforeGreeting?.(), done),
      onAuth: (login, _, done) => answer(() => this.signIn(login), done),
      onMailFrom: (_, __, done) => answer(() => this.beforeSender?.(), done),
      onRcptTo: ({ address }, _, done) =>
        done(this.refusing ? new Error(`${this.refusal} ${address}`) : undefined),
      onData: (stream, session, done) => this.accept(stream, session).then(() => done(), done),
      ...this.options,
    });
    // A sender that hangs up is an error to the server, and no fault of a test's.
    this.server.on("error", () => {});
    await new Promise((resolve) => this.server.listen(this.port, "127.0.0.1", resolve));
    this.port = this.server.server.address().port;
  }

  async signIn({ username, password }) {
    await this.beforeAuth?.();
    if (username !== USER || password !== this.password) throw new Error("Wrong password");
    return { user: USER };
  }

  /** Cuts every connection without a word. */
  hangUp() {
    for (const connection of this.server.connections) connection._socket.destroy();
  }

  async accept(stream, { envelope }) {
    const mail = await simpleParser(stream);
    const message = { ...mail, recipients: envelope.rcptTo.map(({ address }) => address) };
    await this.beforeAccepting?.(message);
    this.messages.push(message);
    await this.afterAccepting?.(message);
  }

  async stop() {
    const { server } = this;
    this.server = undefined;
    if (server) await new Promise((resolve) => server.close(resolve));
  }
}

/**
 * A real SMTP server on loopback, working again at the start of each test. Use it with
 * `updateSettings {smtpUrl: smtp.url, fromAddress}`.
 */
export function useSmtp(options = {}) {
  const smtp = new Smtp(options);
  beforeAll(() => smtp.start());
  afterEach(() => {
    smtp.refusing = false;
    smtp.refusal = "No mail for";
    smtp.beforeGreeting = smtp.beforeAuth = smtp.beforeSender = undefined;
    smtp.beforeAccepting = smtp.afterAccepting = undefined;
    return smtp.start();
  });
  afterAll(() => smtp.stop());
  return smtp;
}

/** Stores a message that has failed once, as the first release did, for tests that have no mail server. */
export async function unsentEmail({ creatorId, productId }) {
  const [id, to] = [randomId(), "ann@example.com"];
  await new Scope(creatorId, SYSTEM).outbox.doc(String(id)).set({
    id,
    creatorId,
    productId,
    licenseId: null,
    person: personOf(to),
    template: "license_renewed",
    sealed: seal(JSON.stringify({ to, values: {} })),
    failures: 1,
    dueAt: Date.now(),
    uselessAt: null,
    createdAt: Date.now(),
  });
  return { emailId: id };
}
