function bytesOf(base64url) {
    const binary = atob(base64url.replaceAll("-", "+").replaceAll("_", "/"));
    return Uint8Array.from(binary, (character) => character.charCodeAt(0));
}
function jsonOf(base64url) {
    return JSON.parse(new TextDecoder().decode(bytesOf(base64url)));
}
async function verified(token, keys) {
    const [header = "", payload = "", signature = "", ...extra] = token.split(".");
    const { alg, kid } = jsonOf(header);
    const pinned = keys.find((key) => key.kid === kid);
    if (alg !== "EdDSA" || !pinned || extra.length > 0)
        return undefined;
    const key = await crypto.subtle.importKey("raw", bytesOf(pinned.x), "Ed25519", false, ["verify"]);
    const signed = new TextEncoder().encode(`${header}.${payload}`);
    return (await crypto.subtle.verify("Ed25519", key, bytesOf(signature), signed))
        ? jsonOf(payload)
        : undefined;
}
/** The token's claims, if a pinned key signed it. */
export function signedClaims(token, keys) {
    return verified(token, keys).catch((error) => {
        // A runtime without Ed25519 is the developer's problem, and must not look like a forgery.
        if (error.name === "NotSupportedError")
            throw error;
        return undefined;
    });
}
/** Whether a token repeats a request's nonce, whoever signed it. Never a reason to trust it. */
export function echoes(token, nonce) {
    try {
        return jsonOf(token.split(".")[1] ?? "").nonce === nonce;
    }
    catch {
        return false;
    }
}
/** The token's claims, if a pinned key signed it and it is all that was expected. */
export async function verifyToken(token, expected) {
    const claims = await signedClaims(token, expected.keys);
    if (claims?.aud !== expected.product || claims.seat !== expected.seat)
        return undefined;
    if (expected.nonce !== undefined && claims.nonce !== expected.nonce)
        return undefined;
    return expected.now === undefined || expected.now < claims.exp ? claims : undefined;
}
