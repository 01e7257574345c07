import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Form, Input, type Option, Select, type Values } from "../../shared/form";
import { Page } from "../page";
import { useProducts } from "../use-products";
import { useWorkspace } from "../workspace";
import { Answer, type Explanation } from "./answer";

const PLACES: Option[] = [
  ["", "Anywhere"],
  ["site", "On a site"],
  ["machine", "On a machine"],
];

/** The key lives in the form alone, and is sent in a request's body: never in the address bar. */
export function KeyTester(): VNode {
  const { api } = useWorkspace();
  const products = useProducts().data ?? [];
  const [place, setPlace] = useState("");
  const [answer, setAnswer] = useState<Explanation>();
  const test = async (values: Values): Promise<void> => {
    setAnswer(undefined);
    const asked = values.texts("licenseKey", "siteUrl", "hostname", "serverFingerprint");
    const productSlug = values.text("productSlug") ?? undefined;
    setAnswer(await api("explainLicense", { ...asked, productSlug }));
  };
  return (
    <Page title="Key tester" about="Find out why a key does or does not work. Nothing is changed.">
      {/* An answer must not stay beside a question that it was not given for. */}
      <div class="card" onInput={() => setAnswer(undefined)}>
        <Form submit="Test key" onSubmit={test} forgetsFailure>
          <Input label="Licence key" name="licenseKey" required spellcheck={false} />
          <div class="columns">
            <Select
              label="Used in"
              name="productSlug"
              options={[
                ["", "Any product"],
                ...products.map(({ slug, name }): Option => [slug, name]),
              ]}
            />
            <Select
              label="Where"
              options={PLACES}
              onChange={(event) => setPlace(event.currentTarget.value)}
            />
          </div>
          {place === "site" && (
            <Input label="Site address" name="siteUrl" placeholder="shop.example.com" required />
          )}
          {place === "machine" && (
            <Input
              label="Machine name"
              name="hostname"
              hint="As the licence's seats show it. Its fingerprint works too."
              required
            />
          )}
          {place && products.some(({ requireFingerprint }) => requireFingerprint) && (
            <Input
              label="Server fingerprint"
              name="serverFingerprint"
              hint="Only for a product that ties each seat to a server."
            />
          )}
        </Form>
      </div>
      <div class="stack" role="status">
        {answer && <Answer answer={answer} />}
      </div>
    </Page>
  );
}
