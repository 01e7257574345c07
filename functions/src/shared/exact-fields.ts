/** The type of a field in whichever members of a union have it. */
type FieldOf<T, Key> = T extends object ? (Key extends keyof T ? T[Key] : never) : never;

/** `Given`, where each field that `Wanted` lacks, at any depth, has the type `never`. */
type KnownFields<Given, Wanted, Opaque> = Given extends Opaque
  ? Given
  : Given extends readonly (infer Item)[]
    ? KnownFields<Item, Extract<Wanted, unknown[]>[number], Opaque>[]
    : Given extends object
      ? {
          [Key in keyof Given]: [FieldOf<Wanted, Key>] extends [never]
            ? never
            : KnownFields<Given[Key], FieldOf<Wanted, Key>, Opaque>;
        }
      : Given;

/**
 * An argument with no field that `Wanted` lacks, for the pages' and the command's requests. TypeScript
 * itself looks for such fields only in an object literal, and not in a spread or a variable. It does
 * not look inside a value of the type `Opaque`.
 */
export type ExactFields<Given, Wanted, Opaque = never> = Given &
  NoInfer<KnownFields<Given, Wanted, Opaque>>;
