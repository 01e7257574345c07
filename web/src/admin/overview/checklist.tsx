import type { VNode } from "preact";
import type { ReplyOf } from "../../shared/api";
import { useWorkspace } from "../workspace";

/** What is left to do before a first sale. It goes away when all is done. */
export function Checklist({
  productIds,
  licenses,
  activations,
  isSetUp,
}: ReplyOf<"getOverview">): VNode | null {
  const { may, session } = useWorkspace();
  const [productId] = productIds;
  const steps = [
    may.createProducts && {
      title: "Create a product",
      href: "#/products",
      isDone: productIds.length > 0,
    },
    may.write && { title: "Issue a licence", href: "#/licenses", isDone: licenses.total > 0 },
    may.write && {
      title: "Add it to your software",
      href: productId ? `#/products/${productId}/integrate` : "#/products",
      isDone: activations.total > 0,
    },
    may.changeSettings && {
      title: "Connect Stripe",
      href: "#/settings/stripe",
      isDone: isSetUp.stripe,
    },
    session.isOperator && {
      title: "Set up mail",
      href: "#/settings/mail",
      isDone: isSetUp.mail,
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
