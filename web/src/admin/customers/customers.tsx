import type { VNode } from "preact";
import { Form, Input, type Values } from "../../shared/form";
import { Card } from "../../shared/layout";
import { Page } from "../page";
import { go, type Route } from "../route";
import { useWorkspace } from "../workspace";
import { CustomerDetail } from "./customer-detail";

function FindCustomer(): VNode {
  const { api } = useWorkspace();
  const find = async (values: Values): Promise<void> => {
    const [license] = (await api("getCustomer", values.texts("email"))).licenses;
    if (!license) throw new Error("No licence has this address.");
    go(`/customers/${license.id}`);
  };
  return (
    <Page title="Customers" about="See all that one person has, and help them back in.">
      <Card title="Find a customer">
        <Form submit="Open customer" onSubmit={find} forgetsFailure>
          <Input label="Email" name="email" inputMode="email" required />
          <p class="hint">
            With only a name, a key or a site, <a href="#/licenses">search the licences</a>.
          </p>
        </Form>
      </Card>
    </Page>
  );
}

/** A customer is named by any licence of theirs, which keeps their address out of the URL. */
export function Customers({ route }: { route: Route }): VNode {
  const id = route.parts[1];
  return id ? <CustomerDetail licenseId={Number(id)} /> : <FindCustomer />;
}
