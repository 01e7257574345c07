import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Action } from "../shared/action";
import { call, type InputOf, type ReplyOf } from "../shared/api";
import { Copyable } from "../shared/copy";
import { type FormValues, Input } from "../shared/form";
import { formatCount, formatDate } from "../shared/format";
import { Card } from "../shared/layout";
import type { Storefront } from "./order";

type TrialForm = InputOf<"requestTrial">;

export function Trial({ storefront, days }: { storefront: Storefront; days: number }): VNode {
  const { product, portalUrl } = storefront;
  const [trial, setTrial] = useState<ReplyOf<"requestTrial">>();
  const start = async (values: FormValues<TrialForm>): Promise<void> =>
    setTrial(
      await call("requestTrial", { productSlug: product.slug, email: values.field("email") }),
    );

  if (trial) {
    return (
      <Card title="Your trial key" about={`It works until ${formatDate(trial.trialEnds)}.`}>
        <div class="stack" role="status">
          <Copyable value={trial.licenseKey} />
          <p class="muted">
            {trial.emailStatus === "sent" ? "We have also emailed it to you." : "Copy it now."}{" "}
            <a href={portalUrl}>Sign in</a> for any download.
          </p>
        </div>
      </Card>
    );
  }
  return (
    <section class="card row trial">
      <div>
        <h2>Try it free for {formatCount(days, "day")}</h2>
        <p class="hint">No card is needed.</p>
      </div>
      <Action label="Start a trial" title={`Try ${product.name}`} submit="Get my key" run={start}>
        <Input<TrialForm> label="Email" name="email" type="email" autocomplete="email" required />
      </Action>
    </section>
  );
}
