// The types of what a page may send, worked out from the operations' own input schemas.
// `admin/requests.typecheck.tsx` shows what they reject.

import type { InputOf, OperationName, ReplyOf } from "../../../functions/src/catalog";
import type { ExactFields } from "../../../functions/src/shared/exact-fields";

export type Scalar = string | number | boolean;

declare const meantAs: unique symbol;

/**
 * What a person entered for a field of type `T`, sent as it is for the server to judge. It may be
 * blank or malformed: the server reads numbers and booleans from text, and words every refusal.
 */
export interface Unchecked<T extends Scalar> {
  readonly [meantAs]: T;
}

/** Marks one value from a form or the address bar as `Unchecked`. Only its type changes. */
export function unchecked<T extends Scalar>(
  entered: string | number | null | undefined,
): Unchecked<T> {
  return entered as unknown as Unchecked<T>;
}

type UncheckedFor<T> = [Extract<T, Scalar>] extends [never] ? never : Unchecked<Extract<T, Scalar>>;

/** `T`, where each scalar field, at any depth, may also be `Unchecked`. */
type OrUnchecked<T> = T extends readonly (infer Item)[]
  ? OrUnchecked<Item>[]
  : T extends object
    ? { [Key in keyof T]: OrUnchecked<T[Key]> | UncheckedFor<T[Key]> }
    : T;

/** What a page may send to an operation. */
export type RequestOf<Name extends OperationName> = OrUnchecked<InputOf<Name>>;

type Exact<Given, Wanted> = ExactFields<Given, Wanted, Unchecked<Scalar>>;

/** The operations that have no required field. */
type NeedsNoInput = {
  [Name in OperationName]: Record<string, never> extends InputOf<Name> ? Name : never;
}[OperationName];

/** A function that calls any of these operations, with exactly the fields that it takes. */
export interface Call<Names extends OperationName> {
  <Name extends Names & NeedsNoInput>(name: Name): Promise<ReplyOf<Name>>;
  <Name extends Names, Given extends RequestOf<Name>>(
    name: Name,
    input: Exact<Given, RequestOf<Name>>,
    headers?: Record<string, string>,
  ): Promise<ReplyOf<Name>>;
}

/**
 * A function that passes fields on to an operation, and is as strict about them as `Call` is.
 *
 * @example
 * const update: Submit<Changes> = (changes: Changes) =>
 *   api("updateRelease", { productId, version, ...changes }).then(reload);
 */
export type Submit<Wanted, Rest extends unknown[] = []> = <Given extends Wanted>(
  fields: Exact<Given, Wanted>,
  ...rest: Rest
) => Promise<void>;
