import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Input as ApiInput, ReplyOf } from "../../shared/api";
import { type FormValues, Input, Select, TextArea } from "../../shared/form";

export type Release = ReplyOf<"listReleases">["releases"][number];

interface Props {
  release?: Release;
  /** The channel follows this until the seller picks one. */
  suggestedChannel?: Release["channel"];
}

export function ReleaseFields({ release, suggestedChannel }: Props): VNode {
  const [channel, setChannel] = useState<string | undefined>(release?.channel);
  return (
    <>
      <div class="pair">
        <Select
          label="Channel"
          hint="Beta goes only to those who ask for it"
          name="channel"
          value={channel ?? suggestedChannel}
          onInput={(event) => setChannel(event.currentTarget.value)}
          options={[
            ["stable", "Stable"],
            ["beta", "Beta"],
          ]}
        />
        <Input
          label="Rollout"
          hint="Percent of licences"
          name="rolloutPercent"
          type="number"
          min={0}
          max={100}
          required
          defaultValue={release?.rolloutPercent ?? 100}
        />
      </div>
      <TextArea label="Changelog" name="changelog" defaultValue={release?.changelog ?? ""} />
      <Input
        label="Build number"
        hint="Only for apps that update with Sparkle"
        name="build"
        defaultValue={release?.build ?? ""}
      />
    </>
  );
}

export function readRelease(values: FormValues): ApiInput {
  return values.texts("channel", "rolloutPercent", "changelog", "build");
}
