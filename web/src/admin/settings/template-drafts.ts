import { useLayoutEffect, useState } from "preact/hooks";

export interface Draft {
  subject: string;
  body: string;
  html: string | null;
  showDetails: boolean;
}

type Drafts = Record<string, Draft | undefined>;

/** Each creator's unsaved wording. It outlives the tab, so a look at another page loses nothing. */
const kept = new Map<string, Drafts>();

addEventListener("beforeunload", (event) => {
  if ([...kept.values()].some((drafts) => Object.keys(drafts).length > 0)) event.preventDefault();
});

const wordingOf = ({ subject, body, html, showDetails }: Draft): string =>
  JSON.stringify([subject, body, html ?? "", showDetails]);

/** The drafts that differ from what is saved, by template, and a way to set or drop one. */
export function useDrafts(
  creatorId: string,
  saved: Drafts,
): [Drafts, (name: string, draft?: Draft) => void] {
  const [drafts, setDrafts] = useState(kept.get(creatorId) ?? {});
  const isUnsaved = ([name, draft]: [string, Draft | undefined]): boolean =>
    Boolean(draft && saved[name] && wordingOf(draft) !== wordingOf(saved[name]));
  const unsaved = Object.fromEntries(Object.entries(drafts).filter(isUnsaved));
  useLayoutEffect(() => void kept.set(creatorId, unsaved));
  return [unsaved, (name, draft) => setDrafts((last) => ({ ...last, [name]: draft }))];
}
