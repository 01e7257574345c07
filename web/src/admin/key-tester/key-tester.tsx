import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { InputOf, ReplyOf } from "../../shared/api";
import { Form, type FormValues, Input, type Option, Select } from "../../shared/form";
import { formatSeats } from "../../shared/format";
import { Badge, Card, DetailList } from "../../shared/layout";
import { nextDateOf, statusLabelOf } from "../../shared/license";
import { SeatTable } from "../../shared/seats";
import { customerNameOf } from "../licenses/license-table";
import { Page } from "../page";
import { useProducts, useWorkspace } from "../workspace";
import "./key-tester.css";

export type Explanation = ReplyOf<"explainLicense">;

function headline({ valid, code, activationCode }: Explanation): [title: string, tone: string] {
  if (valid)
    return activationCode ? ["It works, but no seat is free", "warn"] : ["It works", "good"];
  const needsActivating = code === "not_activated" && activationCode === null;
  return needsActivating ? ["It needs activating", "warn"] : ["It does not work", "bad"];
}

export function TestResult({ answer }: { answer: Explanation }): VNode {
  const { message, license, activations } = answer;
  const [title, tone] = headline(answer);
  return (
    <>
      <div class={`key-verdict ${tone}`}>
        <h2>{title}</h2>
        <p>{message}</p>
      </div>
      {license && (
        <Card title="Licence" actions={<a href={`#/licenses/${license.id}`}>Open the licence</a>}>
          <DetailList
            of={{
              Customer: customerNameOf(license),
              Product: license.productName,
              Status: <Badge>{statusLabelOf(license)}</Badge>,
              ...nextDateOf(license),
              Seats: formatSeats(license),
            }}
          />
        </Card>
      )}
      {activations.length > 0 && (
        <Card title="Where it is activated">
          <SeatTable seats={activations} />
        </Card>
      )}
    </>
  );
}

type TestForm = InputOf<"explainLicense">;

const INSTALLATION_KINDS: Option[] = [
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
  const test = async (values: FormValues<TestForm>): Promise<void> => {
    setAnswer(undefined);
    const input = {
      licenseKey: values.field("licenseKey"),
      siteUrl: values.text("siteUrl"),
      hostname: values.text("hostname"),
      serverFingerprint: values.text("serverFingerprint"),
      productSlug: values.text("productSlug") ?? undefined,
    };
    setAnswer(await api("explainLicense", input));
  };
  return (
    <Page title="Key tester" about="Find out why a key does or does not work. Nothing is changed.">
      {/* An answer must not stay beside a question that it was not given for. */}
      <div class="card" onInput={() => setAnswer(undefined)}>
        <Form submit="Test key" onSubmit={test} clearsErrorOnEdit>
          <Input<TestForm> label="Licence key" name="licenseKey" required spellcheck={false} />
          <div class="columns">
            <Select<TestForm>
              label="Used in"
              name="productSlug"
              options={[
                ["", "Any product"],
                ...products.map(({ slug, name }): Option => [slug, name]),
              ]}
            />
            <Select
              label="Where"
              options={INSTALLATION_KINDS}
              onChange={(event) => setPlace(event.currentTarget.value)}
            />
          </div>
          {place === "site" && (
            <Input<TestForm>
              label="Site address"
              name="siteUrl"
              placeholder="shop.example.com"
              required
            />
          )}
          {place === "machine" && (
            <Input<TestForm>
              label="Machine name"
              name="hostname"
              hint="As the licence's seats show it. Its fingerprint works too."
              required
            />
          )}
          {place && products.some(({ requireFingerprint }) => requireFingerprint) && (
            <Input<TestForm>
              label="Server fingerprint"
              name="serverFingerprint"
              hint="Only for a product that ties each seat to a server."
            />
          )}
        </Form>
      </div>
      <div class="stack" role="status">
        {answer && <TestResult answer={answer} />}
      </div>
    </Page>
  );
}
