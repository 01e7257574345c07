// Stripe's own lists. They differ from ISO 4217: it counts ISK and UGX in hundredths, for one.
const NO_DECIMALS = "bif clp djf gnf jpy kmf krw mga pyg rwf vnd vuv xaf xof xpf".split(" ");
const THREE_DECIMALS = "bhd jod kwd omr tnd".split(" ");

/** How many of Stripe's minor units make one of the currency: 100 for USD, and 1 for JPY. */
export function minorUnitsIn(currency: string): number {
  const code = currency.toLowerCase();
  if (NO_DECIMALS.includes(code)) return 1;
  return THREE_DECIMALS.includes(code) ? 1000 : 100;
}
