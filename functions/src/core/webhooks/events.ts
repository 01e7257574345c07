import { AUDIT_TITLES } from "../audit-actions";

// The dashboard uses this file too.

/** Stands for all the rows of an import, which are not sent one by one. */
export const IMPORTED = "license.imported";

/** Actions that are about the deployment or webhooks themselves, or that `IMPORTED` stands for. */
const UNSENT = /^(checkup\.|signing_key\.|webhook\.|email\.tested$|license\.repaired$)/;

/** Every type of event, with its title. */
export const EVENT_TITLES: Record<string, string> = {
  [IMPORTED]: "Licences imported",
  ...Object.fromEntries(Object.entries(AUDIT_TITLES).filter(([action]) => !UNSENT.test(action))),
};

export const EVENT_TYPES = Object.keys(EVENT_TITLES);
