import type { VNode } from "preact";
import { call } from "../../shared/api";
import { Copyable } from "../../shared/copy";
import { Card } from "../../shared/layout";
import { Async, useLoad } from "../../shared/loading";
import { Page } from "../page";
import { useWorkspace } from "../workspace";
import { GUIDES, targetOf } from "./snippets";
import type { Guide, Target } from "./snippets/guide";
import "./integrate.css";

const LOOPBACK = ["127.0.0.1", "localhost", "[::1]"];

function Steps({ guide, target }: { guide: Guide; target: Target }): VNode {
  const steps = guide.steps(target);
  return (
    <>
      {LOOPBACK.includes(new URL(target.url).hostname) && (
        <p class="notice warn">
          This code calls {target.url}, which your customers cannot reach. Before you ship, copy it
          again from your deployed dashboard.
        </p>
      )}
      {steps.map(({ title, about, code }, index) => (
        <Card
          key={`${guide.id} ${title}`}
          title={steps.length > 1 ? `${index + 1}. ${title}` : title}
          about={about}
        >
          {code && <Copyable value={code} />}
        </Card>
      ))}
    </>
  );
}

/** A product's Integrate page: code to paste, in a tab for each language or updater. */
export function Integrate({ productId, guideId }: { productId: string; guideId?: string }): VNode {
  const { api } = useWorkspace();
  // Asking for the signing keys is also what makes a new deployment's first one.
  const loaded = useLoad(async () =>
    targetOf(...(await Promise.all([api("getProduct", { productId }), call("getSigningKeys")]))),
  );
  const open = GUIDES.find(({ id }) => id === guideId) ?? GUIDES[0];
  return (
    <Page
      title="Integrate"
      back={{ href: `#/products/${productId}`, label: loaded.data?.name ?? "Product" }}
      about="Code to paste into your software, filled in for this product. It holds no secret."
    >
      <nav class="tabs" aria-label="Languages and updaters">
        {GUIDES.map(({ id, title }) => (
          <a
            key={id}
            href={`#/products/${productId}/integrate/${id}`}
            aria-current={id === open.id ? "page" : undefined}
          >
            {title}
          </a>
        ))}
      </nav>
      <div class="guide">
        <Async of={loaded}>{(target) => <Steps guide={open} target={target} />}</Async>
      </div>
    </Page>
  );
}
