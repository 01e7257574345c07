import type { VNode } from "preact";
import type { ReplyOf } from "../../shared/api";
import { useLoad } from "../../shared/use-load";
import { useWorkspace } from "../workspace";

/** What is left to do before a first sale. It goes away when all is done. */
export function Checklist({ stats }: { stats: ReplyOf<"getStats"> }): VNode | null {
  const { api, may, session } = useWorkspace();
  const { data } = useLoad(async () => (may.changeSettings ? api("getSettings") : undefined));
  const isIntegrated = stats.activations.total > 0;
  const { data: product } = useLoad(async () =>
    may.write && !isIntegrated ? (await api("listProducts")).products[0] : undefined,
  );
  const steps = [
    may.createProducts && {
      title: "Create a product",
      href: "#/products",
      isDone: stats.products.total > 0,
    },
    may.write && { title: "Issue a licence", href: "#/licenses", isDone: stats.licenses.total > 0 },
    may.write && {
      title: "Add it to your software",
      href: product ? `#/products/${product.id}/integrate` : "#/products",
      isDone: isIntegrated,
    },
    data && {
      title: "Connect Stripe",
      href: "#/settings/stripe",
      isDone: data.settings.hasStripeWebhookSecret,
    },
    data &&
      session.isOperator && {
        title: "Set up mail",
        href: "#/settings/mail",
        isDone: data.settings.hasSmtpUrl,
      },
  ].filter((step) => !!step);
  if (steps.every(({ isDone }) => isDone)) return null;
  return (
    <section class="card checklist">
      <h2>Get started</h2>
      <ol>
        {steps.map(({ title, href, isDone }) => (
          <li key={title} class={isDone ? "done" : undefined}>
            {isDone ? title : <a href={href}>{title}</a>}
            {isDone && <span class="unseen"> (done)</span>}
          </li>
        ))}
      </ol>
    </section>
  );
}
