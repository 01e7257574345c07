import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Form, Input, type Values } from "../../shared/form";
import { Card } from "../../shared/layout";
import { useWorkspace } from "../workspace";

export function TestEmail(): VNode {
  const { api } = useWorkspace();
  const [result, setResult] = useState<{ to: string | null; reason: string | null }>();
  const send = async (values: Values): Promise<void> => {
    const to = values.text("to");
    setResult(undefined);
    const { reason } = await api("sendTestEmail", { to });
    setResult({ to, reason });
  };
  return (
    <Card title="Test email" about="The email that a buyer gets, with a sample key.">
      <Form submit="Send test email" onSubmit={send}>
        <Input label="Send to" name="to" type="email" required />
        {result && (
          <p class={`notice ${result.reason ? "bad" : "good"}`} role="status">
            {result.reason ?? `The mail server took it. Look for it at ${result.to}, in spam too.`}
          </p>
        )}
      </Form>
    </Card>
  );
}
