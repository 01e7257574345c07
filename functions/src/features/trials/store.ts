import type { DocumentReference } from "@google-cloud/firestore";
import type { Scope } from "../../core/auth/scope";
import type { Trial } from "../../core/records/customer";

export function trialDoc(
  scope: Scope,
  productId: number,
  person: string,
): DocumentReference<Trial> {
  return scope.trials.doc(`${productId}-${person}`);
}
