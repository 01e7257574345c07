/** For the customer, so each says what they can do. The Python client has the same words. */
const MESSAGES = new Map(Object.entries({
    no_license: "Enter your licence key.",
    license_not_found: "That licence key was not recognised. Check it against your email.",
    product_not_found: "The licence server does not know this product. Contact the seller.",
    license_cancelled: "This licence has been cancelled.",
    license_suspended: "This licence is suspended. Contact the seller.",
    license_expired: "This licence has expired. Renew it to carry on.",
    not_activated: "This licence is not activated on this machine. Enter your licence key.",
    fingerprint_mismatch: "This licence was activated on a different machine.",
    activation_limit_reached: "This licence is in use on all the machines it allows. Deactivate it on one of them first.",
    seat_locked: "This machine's seat is held until its licence file lapses. Only the seller can free it sooner.",
    usage_limit_reached: "This licence does not have enough usage left for that. Contact the seller for more.",
    meter_not_found: "This licence does not include that. Contact the seller.",
    idempotency_conflict: "This usage clashes with an earlier record. Contact the seller.",
    invalid_params: "The licence server could not read the request. Check the key, or contact the seller.",
    unreachable: "The licence server could not be reached. Check your connection, and try again.",
    rate_limit_exceeded: "The licence server is busy. Try again shortly.",
    wrong_url: "No licence server answered at this program's address. If your network needs a sign-in, do that first. Otherwise contact the seller.",
    wrong_public_key: "This program does not recognise the licence server's signature. Update it, or contact the seller.",
    file_invalid: "This licence file is damaged, or is not for this program. Download it again.",
    file_other_product: "This licence file is for another product.",
    file_other_machine: "This licence file is for another machine. Get one with this machine's request code.",
    file_expired: "This licence file has lapsed. Get a new one with this machine's request code.",
    clock_wrong: "This machine's clock is behind. Correct its date and time. If they are right, get a new licence file.",
}));
/** A sentence that is fit to show, for the `code` of a verdict, a `Refused` or an `Unreachable`. */
export function messageFor(code, retryAfter = null) {
    if (code === null)
        return "Your licence is active.";
    if (retryAfter !== null) {
        const wait = retryAfter === 1 ? "a second" : `${retryAfter} seconds`;
        return `The licence server is busy. Try again in ${wait}.`;
    }
    return MESSAGES.get(code) ?? `This licence cannot be used (${code}). Contact the seller.`;
}
