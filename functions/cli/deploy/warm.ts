/** One idle instance of the gateway. docs/start/deploy.md has the sum. */
export const WARM_COST = "about $10 a month, or $14 in the dearer regions";
