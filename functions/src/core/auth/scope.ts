import type { Query, Transaction } from "@google-cloud/firestore";
import { ApiError, DatabaseDown, invalid } from "../../shared/errors";
import { hashKey } from "../crypto/license-key";
import { isPerson } from "../crypto/secrets";
import { type Change, commitChange, type KeepReply, type Listener } from "../db/change";
import { readOne } from "../db/client";
import { webhookListener } from "../outbox/webhooks/queue";
import type { Actor } from "../records/audit";
import { licenseIds } from "../records/collections";
import type { License } from "../records/license";
import type { Product } from "../records/product";
import { type Creator, creatorRecord } from "../records/settings";
import { CreatorData } from "./creator-data";
import { homeOfSlug, licenseNotFound, productNotFound } from "./look-up";

export interface LicenseRef {
  licenseId?: number;
  licenseKey?: string;
}

/**
 * One creator's data, as one actor may see it. Operations reach that data only through here, so no
 * query can forget its creator, and 404 (another creator's) or 403 (another product) is decided once.
 */
export class Scope extends CreatorData {
  private keepReply?: KeepReply;
  private listener?: Listener;

  constructor(
    creatorId: string,
    readonly actor: Actor,
    /** The one product that a product-scoped API key may see. */
    readonly productId: number | null = null,
    /** The one person whose licences a signed-in customer may see. */
    private readonly person: string | null = null,
  ) {
    super(creatorId);
  }

  /** Limits a query to the product that this scope may see, or else to `productId`. */
  visible<T>(query: Query<T>, productId: number | null = null, field = "productId"): Query<T> {
    const only = this.productId ?? productId;
    return only === null ? query : query.where(field, "==", only);
  }

  /** Limits a query to what this scope may see of one person, given their `personHashes`. */
  ofPerson<T>(query: Query<T>, hashes: string[]): Query<T> {
    return this.visible(query).where("person", "in", hashes);
  }

  /** Null stands for something that spans all of the creator's products. */
  requireReach(productId: number | null): void {
    if (this.productId !== null && this.productId !== productId) {
      throw new ApiError(
        "forbidden",
        "This API key is limited to one product, and this is outside it.",
      );
    }
  }

  async settings(tx?: Transaction): Promise<Creator> {
    return (await readOne(this.settingsDoc, tx)) ?? creatorRecord.parse({});
  }

  /** A creator exists from the first thing that is stored for it. */
  register({ tx }: Change): void {
    tx.set(this.settingsDoc.withConverter(null), { id: this.creatorId }, { merge: true });
  }

  async product(ref: number | string, tx?: Transaction): Promise<Product> {
    const id = typeof ref === "number" ? ref : (await homeOfSlug(ref, tx))?.productId;
    const product = id === undefined ? undefined : await readOne(this.productDoc(id), tx);
    if (!product) throw productNotFound();
    this.requireReach(product.id);
    return product;
  }

  /** The id of an optional product filter, once the caller is known to be allowed that product. */
  async productFilter(ref: number | string | null | undefined): Promise<number | null> {
    return ref === undefined || ref === null ? this.productId : (await this.product(ref)).id;
  }

  async license(ref: LicenseRef, tx?: Transaction): Promise<License> {
    const license = await this.findLicense(ref, tx);
    if (!license) throw licenseNotFound();
    if (this.person !== null && !isPerson(license.email, this.person)) throw licenseNotFound();
    this.requireReach(license.productId);
    return license;
  }

  async findLicense(ref: LicenseRef, tx?: Transaction): Promise<License | undefined> {
    if (ref.licenseKey !== undefined) {
      const license = await readOne(this.licenses.doc(hashKey(ref.licenseKey)), tx);
      return (ref.licenseId ?? license?.id) === license?.id ? license : undefined;
    }
    const { licenseId } = ref;
    if (licenseId === undefined) throw invalid("`licenseId` or `licenseKey` is required.");

    // A rotation between the two reads moves the licence, so a miss means "look again". The first
    // read takes no lock, or that rotation and this transaction would each wait for the other.
    const homeDoc = licenseIds().doc(String(licenseId));
    for (let tries = 0; tries < 5; tries++) {
      const home = await readOne(homeDoc);
      if (home?.creatorId !== this.creatorId) return undefined;
      const license = await readOne(this.licenses.doc(home.keyHash), tx);
      if (license?.id === licenseId) return license;
    }
    throw new DatabaseDown();
  }

  /** This scope, for a request whose reply is the result of its one change. */
  answering(keepReply: KeepReply | undefined): Scope {
    return Object.assign(new Scope(this.creatorId, this.actor, this.productId, this.person), {
      keepReply,
    });
  }

  /** For a coming change that reads nothing itself, so that its webhooks cost it no round trip. */
  expectChange(): void {
    this.listener = webhookListener(this, true);
  }

  change<T>(body: (change: Change) => Promise<T>): Promise<T> {
    const answered = async (change: Change): Promise<T> => {
      const about = {
        creatorId: this.creatorId,
        productId: this.productId,
        licenseId: null as number | null,
      };
      const audit: Change["audit"] = (action, subject, log) => {
        about.productId ??= subject?.productId ?? null;
        about.licenseId ??= subject?.licenseId ?? null;
        change.audit(action, subject, log);
      };
      const result = await body({ ...change, audit });
      this.keepReply?.(change.tx, result, about);
      return result;
    };
    return commitChange(
      this.auditLog,
      this.actor,
      answered,
      this.listener ?? webhookListener(this),
    );
  }
}
