import type { VNode } from "preact";
import type { ReplyOf } from "../../shared/api";

interface EmailOutcomeProps {
  status: ReplyOf<"rotateKey">["emailStatus"];
  email: string | null;
}

/** What became of the email that carries a new key. */
export function EmailOutcome({ status, email }: EmailOutcomeProps): VNode {
  if (status === "sent") return <p class="muted">It was also emailed to {email}.</p>;
  if (status === null) return <p class="muted">It was not emailed.</p>;
  const why = {
    waiting: `The email to ${email} has not gone yet, and will be tried again.`,
    not_set_up: "It was not emailed, as no mail server is set under Settings, Mail.",
    no_address: "It was not emailed, as this licence has no email address.",
  };
  return (
    <p class="notice warn">
      {why[status]} {status !== "waiting" && "Send the key to the customer yourself."}
    </p>
  );
}
