// Fails the type check if a page can send what an operation does not take. Each `@ts-expect-error`
// is itself an error once the line below it compiles. Nothing imports this, so it is never bundled.

import type { VNode } from "preact";
import { call, type InputOf } from "../shared/api";
import { Checkbox, type FormValues, Input } from "../shared/form";
import type { PanelProps } from "./settings/panel";
import type { Workspace } from "./workspace";

export async function checkCalls({ api }: Workspace, { save }: PanelProps): Promise<void> {
  const misspelt = { licenseId: 1, licenceKey: "KEY" };
  const variant = { productId: 1, name: "Pro" };
  const meters = [{ name: "renders", limit: 5, reset: "never" }];
  const loose: Record<string, string> = {};

  await api("listProducts");
  await api("getLicense", { licenseId: 1 });
  await api("createVariant", { ...variant, meters: [{ name: "renders", limit: null }] });

  // @ts-expect-error An unknown field.
  await api("getLicense", { licenseId: 1, nonsense: true });
  // @ts-expect-error A misspelt field in a variable.
  await api("getLicense", misspelt);
  // @ts-expect-error A misspelt field in a spread.
  await api("getLicense", { ...misspelt });
  // @ts-expect-error A misspelt field in a list.
  await api("createVariant", { ...variant, meters });
  // @ts-expect-error Fields whose names are not known.
  await api("getLicense", loose);
  // @ts-expect-error A required field is missing.
  await api("createVariant", { productId: 1 });
  // @ts-expect-error The whole input is missing.
  await api("getProduct");
  // @ts-expect-error Text for a number.
  await api("getLicense", { licenseId: "1" });
  // @ts-expect-error Null for a field that cannot be cleared.
  await api("updateProduct", { productId: 1, name: null });
  // @ts-expect-error A value that is not among the choices.
  await api("listLicenses", { status: "paused" });
  // @ts-expect-error An operation that takes no `creatorId`.
  await api("signOut");

  // @ts-expect-error A misspelt field, outside the dashboard.
  await call("portalRevealKey", misspelt);
  // @ts-expect-error A field for an operation that takes none.
  await call("signOut", { everywhere: true });

  await save({ emailTemplates: { portal_link: null } });
  // @ts-expect-error An unknown field in a spread, on its way through a helper.
  await save({ graceDays: 3, ...misspelt });
  // @ts-expect-error A template that does not exist.
  await save({ emailTemplates: { portal_lnik: null } });
}

type ProductForm = InputOf<"createProduct">;

export async function checkValues(
  { api }: Workspace,
  values: FormValues<ProductForm>,
): Promise<void> {
  await api("updateProduct", { productId: 1, trialDays: values.field("trialDays") });

  // @ts-expect-error A name that the form does not have.
  values.text("title");
  // @ts-expect-error Text read as a checkbox.
  values.flag("slug");
  // @ts-expect-error Text read as a number.
  values.number("slug");
  // @ts-expect-error One field's text, sent as a field of another type.
  await api("updateProduct", { productId: 1, trialDays: values.field("slug") });
}

export const checkControls: VNode[] = [
  <Input<ProductForm> label="Slug" name="slug" />,
  // @ts-expect-error A name that the form does not have.
  <Input<ProductForm> label="Title" name="title" />,
  // @ts-expect-error A named control that does not say which form it is in.
  <Input label="Slug" name="slug" />,
  // @ts-expect-error A checkbox for a field of text.
  <Checkbox<ProductForm> label="Slug" name="slug" />,
];
