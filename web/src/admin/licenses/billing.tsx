import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { minorUnitsIn } from "../../../../functions/src/shared/money";
import { Action } from "../../shared/action";
import type { InputOf, ReplyOf } from "../../shared/api";
import { FormDialog } from "../../shared/dialog";
import { type FormValues, Input } from "../../shared/form";
import { formatDate, formatMinorUnits } from "../../shared/format";
import { Badge, Card, DetailList } from "../../shared/layout";
import { Async, Empty, useLoad } from "../../shared/loading";
import { unchecked } from "../../shared/requests";
import { Table } from "../../shared/table";
import { toast } from "../../shared/toast";
import { toMinorUnits } from "../fields";
import { useWorkspace } from "../workspace";
import { mayBill } from "./cancel-license";
import type { License } from "./license-table";

/** The page of Stripe's dashboard for each kind of id. A Checkout Session has none of its own. */
const STRIPE_PAGES: Record<string, string> = {
  cus: "customers/",
  sub: "subscriptions/",
  in: "invoices/",
  pi: "payments/",
  ch: "payments/",
  py: "payments/",
};

interface StripeLinkProps {
  id: string;
  isTest: boolean;
  /** The link's text, in place of the id. */
  children?: string;
}

/** A link to an object's page in Stripe's dashboard. */
export function StripeLink({ id, isTest, children }: StripeLinkProps): VNode {
  const page = STRIPE_PAGES[id.split("_")[0] ?? ""] ?? "search?query=";
  const mode = isTest || id.startsWith("cs_test_") ? "test/" : "";
  const href = `https://dashboard.stripe.com/${mode}${page}${encodeURIComponent(id)}`;
  return (
    <a href={href} target="_blank" rel="noreferrer" title={`Open ${id} in Stripe`}>
      {children ?? <code>{id}</code>}
    </a>
  );
}

type Payment = ReplyOf<"listPayments">["payments"][number];

type RefundForm = InputOf<"refundPayment"> & { currency: string };

interface PaymentsProps {
  license: License;
  onChanged(): void;
}

type RefundProps = PaymentsProps & { payment: Payment; onClose(): void };

function Refund({ license, payment, onChanged, onClose }: RefundProps): VNode {
  const { api } = useWorkspace();
  // New each time the dialog opens, so that pressing again after a lost reply is the same refund.
  const [keyPrefix] = useState(() => crypto.getRandomValues(new Uint32Array(4)).join("-"));
  const { id: paymentId, net, currency, partOf } = payment;
  const unit = minorUnitsIn(currency);
  const refund = async (values: FormValues<RefundForm>): Promise<void> => {
    const amount = toMinorUnits(values.number("amount"), values.text("currency"));
    const input = { paymentId, amount: unchecked<number>(amount) };
    const reply = await api("refundPayment", input, {
      "Idempotency-Key": `${keyPrefix}-${amount}`,
    });
    toast(`Refunded ${formatMinorUnits(reply.refund.amount, currency)}.`);
    onClose();
    onChanged();
  };
  return (
    <FormDialog
      title="Refund this payment?"
      submit="Refund"
      isDanger
      onSubmit={refund}
      onClose={onClose}
    >
      <p>
        Refunding all of it takes back what it bought. Refunding a part leaves the licence as it is.
        Neither can be undone.
      </p>
      <input type="hidden" name={"currency" satisfies keyof RefundForm} value={currency} />
      <Input<RefundForm>
        label={`Amount in ${currency.toUpperCase()}`}
        hint={`${formatMinorUnits(net, currency)} is left${partOf ? " of this share" : ""}.`}
        name="amount"
        type="number"
        defaultValue={String(net / unit)}
        min={1 / unit}
        max={partOf ? undefined : net / unit}
        step={1 / unit}
        required
      />
      {partOf && (
        <p class="notice warn">
          This is one share of a payment for several licences. A refund is spread over all of them,
          and they end only when their whole payment is refunded, which you can do here.
        </p>
      )}
      {license.subscription?.renews && mayBill(license) && (
        <p class="notice warn">
          The subscription goes on charging. To end it, cancel the licence as well.
        </p>
      )}
    </FormDialog>
  );
}

function Payments({ license, onChanged }: PaymentsProps): VNode {
  const { api, can } = useWorkspace();
  const [refunding, setRefunding] = useState<Payment>();
  const list = useLoad(() => api("listPayments", { licenseId: license.id }), [license]);
  const paid = ({ paidAt, disputed, isTest }: Payment): VNode => (
    <>
      {formatDate(paidAt)} {disputed && <Badge>disputed</Badge>} {isTest && <Badge>test</Badge>}
    </>
  );
  const inStripe = ({ id, partOf, chargeId, isTest }: Payment): VNode => {
    const whole = partOf ?? id;
    const isInvoice = whole.startsWith("in_");
    return (
      <StripeLink id={isInvoice ? whole : (chargeId ?? whole)} isTest={isTest}>
        {isInvoice ? "Invoice" : "Payment"}
      </StripeLink>
    );
  };
  const refund = (payment: Payment): VNode | false =>
    payment.net > 0 && (
      <button
        type="button"
        class="button small"
        aria-label={`Refund the payment of ${formatDate(payment.paidAt)}`}
        onClick={() => setRefunding(payment)}
      >
        Refund
      </button>
    );
  return (
    <>
      <Async of={list}>
        {({ payments }) =>
          payments.length === 0 ? (
            <Empty title="No payments">Payments through Stripe are listed here.</Empty>
          ) : (
            <Table
              label="Payments"
              rows={payments}
              columns={[
                { title: "Paid", kind: "main", cell: paid },
                { title: "In Stripe", cell: inStripe },
                {
                  title: "Amount",
                  kind: "number",
                  cell: ({ amount, currency }) => formatMinorUnits(amount, currency),
                },
                {
                  title: "Refunded",
                  kind: "number",
                  cell: ({ refunded, currency }) =>
                    refunded ? formatMinorUnits(refunded, currency) : "—",
                },
                can.admin && { title: "Actions", kind: "actions", cell: refund },
              ]}
            />
          )
        }
      </Async>
      {refunding && (
        <Refund
          license={license}
          payment={refunding}
          onChanged={onChanged}
          onClose={() => setRefunding(undefined)}
        />
      )}
    </>
  );
}

interface BillingProps {
  license: License;
  onChanged(): void;
}

const SUBSCRIPTION_LABELS = { past_due: "Payment failed", paused: "Paused", ended: "Ended" };

function subscriptionStateOf({ subscription, renewsAt }: License): string | null {
  if (!subscription) return null;
  const { status } = subscription;
  if (status && status !== "active") return SUBSCRIPTION_LABELS[status];
  return renewsAt ? `Next bill on ${formatDate(renewsAt)}` : "Will not renew";
}

type LinkForm = InputOf<"updateLicense">;

function LinkSubscription({ license, onChanged }: BillingProps): VNode {
  const { api } = useWorkspace();
  const link = async (values: FormValues<LinkForm>): Promise<void> => {
    const stripeSubscriptionId = values.text("stripeSubscriptionId");
    await api("updateLicense", { licenseId: license.id, stripeSubscriptionId });
    toast("Subscription linked.");
    onChanged();
  };
  return (
    <Action label="Link a subscription" title="Link a Stripe subscription" submit="Link" run={link}>
      <p>
        For someone who already pays you through Stripe. The licence then follows what they pay.
      </p>
      <Input<LinkForm>
        label="Subscription id"
        hint="It starts with sub_, and is on the subscription's page in Stripe."
        name="stripeSubscriptionId"
        required
      />
    </Action>
  );
}

/** A licence's subscription and payments. */
export function Billing({ license, onChanged }: BillingProps): VNode {
  const { can } = useWorkspace();
  const { subscription, stripeCustomerId, isTest } = license;
  const canLink = can.write && license.status !== "cancelled" && !mayBill(license);
  const link = (id?: string | null): VNode | null =>
    id ? <StripeLink id={id} isTest={isTest} /> : null;
  return (
    <Card
      title="Billing"
      about={isTest ? "Bought in Stripe's test mode: no real money was paid." : undefined}
      actions={canLink && <LinkSubscription license={license} onChanged={onChanged} />}
    >
      <div class="stack">
        {(subscription ?? stripeCustomerId) && (
          <DetailList
            of={{
              Customer: link(stripeCustomerId),
              Subscription: link(subscription?.id),
              State: subscriptionStateOf(license),
            }}
          />
        )}
        <Payments license={license} onChanged={onChanged} />
      </div>
    </Card>
  );
}
