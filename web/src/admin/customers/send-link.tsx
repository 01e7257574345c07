import type { VNode } from "preact";
import { Action } from "../../shared/action";
import { toast } from "../../shared/toast";
import { useWorkspace } from "../workspace";

export function SendLink({ licenseId, email }: { licenseId: number; email: string }): VNode {
  const { api } = useWorkspace();
  // Anything but "sent" stays on the screen: the customer is waiting for this email.
  const send = async (): Promise<void> => {
    const { emailStatus } = await api("sendPortalLink", { licenseId });
    if (emailStatus === "sent") return toast(`A sign-in link was sent to ${email}.`);
    throw new Error(
      emailStatus === "not_set_up"
        ? "Not sent: no mail server is set up. Add one in Settings, then send a new link."
        : "Not sent yet: the mail server did not take it. It will be tried again until the link lapses.",
    );
  };
  return (
    <Action label="Send portal link" title="Send a portal link?" submit="Send link" run={send}>
      <p>
        <strong>{email}</strong> gets a link that signs them in to the customer portal. It works
        once, within 15 minutes.
      </p>
    </Action>
  );
}
