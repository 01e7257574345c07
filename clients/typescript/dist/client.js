import { Cache } from "./cache.js";
import { memoryStore } from "./store.js";
import { verifyToken } from "./token.js";
import { Refused, Transport, Unreachable } from "./transport.js";
const DEFAULT_CACHE_SECONDS = 12 * 3600;
/** Clocks get corrected by small steps. A larger step back is not believed. */
const CLOCK_TOLERANCE = 300;
const LONGEST_BEAT_SECONDS = 3600;
const no = (code) => ({
    valid: false,
    code,
    status: null,
    features: [],
    updatesUntil: null,
    offline: false,
});
const yes = ({ status, features, updatesUntil = null }, offline = false) => ({
    valid: true,
    code: null,
    status,
    features,
    updatesUntil,
    offline,
});
export class Keyward {
    options;
    cache;
    transport;
    queue = Promise.resolve();
    leaseSeconds;
    constructor(options) {
        this.options = options;
        this.cache = new Cache(options.store ?? memoryStore());
        this.transport = new Transport(options.url, () => this.now());
    }
    /** Takes a seat. A key that is refused does not replace the one in use. */
    async activate(licenseKey) {
        if (licenseKey.trim() === "")
            return no("no_license");
        return this.inTurn(() => this.ask("activateLicense", licenseKey).catch(verdictOf));
    }
    /** Answers from the cache while it is fresh, and also while the server cannot be reached. */
    validate({ refresh = false } = {}) {
        return this.inTurn(() => this.check(refresh));
    }
    async hasFeature(feature) {
        return (await this.validate()).features.includes(feature);
    }
    /** Gives the seat up and forgets the key. Throws `Unreachable`, and changes nothing, when offline. */
    deactivate() {
        return this.inTurn(async () => {
            const { licenseKey } = await this.cache.load();
            try {
                if (licenseKey)
                    await this.transport.post("deactivateLicense", this.claim(licenseKey));
            }
            catch (error) {
                if (!(error instanceof Refused))
                    throw error;
            }
            await this.cache.save({});
        });
    }
    /** Throws `Refused` or `Unreachable`. The download URL works once, within five minutes. */
    checkUpdate(currentVersion, channel = "stable") {
        return this.inTurn(async () => {
            const { licenseKey } = await this.cache.load();
            if (!licenseKey)
                throw new Refused("no_license");
            try {
                return await this.transport.post("checkUpdate", {
                    ...this.claim(licenseKey),
                    currentVersion,
                    channel,
                });
            }
            catch (error) {
                if (error instanceof Refused)
                    await this.cache.save({ licenseKey });
                throw error;
            }
        });
    }
    /** Renews a floating lease three times a period, and takes a new one if it lapses. Returns "stop". */
    keepAlive(onVerdict) {
        let timer;
        let isStopped = false;
        let misses = 0;
        const renew = async () => {
            const verdict = await this.check(true);
            const { licenseKey } = await this.cache.load();
            // A lasting seat that someone freed on purpose is not taken back.
            if (verdict.code !== "not_activated" || !licenseKey || !this.leaseSeconds)
                return verdict;
            return this.ask("activateLicense", licenseKey).catch(verdictOf);
        };
        const beat = async () => {
            const verdict = await this.inTurn(renew);
            if (isStopped)
                return;
            misses = verdict.offline || verdict.code === "unreachable" ? misses + 1 : 0;
            timer = setTimeout(() => void beat(), secondsToNextBeat(misses, this.leaseSeconds) * 1000);
            onVerdict?.(verdict);
        };
        void beat();
        return () => {
            isStopped = true;
            clearTimeout(timer);
        };
    }
    async check(refresh) {
        const state = await this.cache.load();
        if (!state.licenseKey)
            return no("no_license");
        const cached = await this.cachedClaims(state);
        if (cached && !refresh) {
            const freshFor = Math.min(this.options.cacheSeconds ?? DEFAULT_CACHE_SECONDS, (cached.exp - cached.iat) / 2);
            if (this.now() < cached.iat + freshFor)
                return yes(cached);
        }
        try {
            return await this.ask("validateLicense", state.licenseKey);
        }
        catch (error) {
            if (error instanceof Unreachable && cached)
                return yes(cached, true);
            if (error instanceof Refused)
                await this.cache.save({ licenseKey: state.licenseKey });
            return verdictOf(error);
        }
    }
    async cachedClaims(state) {
        const seenAt = Math.max(this.now(), state.seenAt ?? 0);
        if (!state.token || this.now() < seenAt - CLOCK_TOLERANCE)
            return undefined;
        if (seenAt > (state.seenAt ?? 0) + 60)
            await this.cache.save({ ...state, seenAt });
        const claims = await verifyToken(state.token, { ...this.expected(), now: seenAt });
        // A day's slack, for a machine whose time zone is set wrong.
        return claims && this.now() > claims.iat - 86_400 ? claims : undefined;
    }
    /** A yes counts only when it is signed over this very request's nonce. */
    async ask(operation, licenseKey) {
        const nonce = crypto.randomUUID();
        const signingKeyIds = this.options.publicKeys.map(({ kid }) => kid);
        const input = { ...this.claim(licenseKey), nonce, signingKeyIds };
        const reply = await this.transport.post(operation, input);
        this.leaseSeconds = reply.leaseSeconds ?? undefined;
        if (reply.valid === false)
            throw new Refused(reply.code ?? "not_activated");
        if (reply.valid && reply.alreadyActivated === false)
            throw new Refused("not_activated");
        const token = String(reply.token);
        const claims = await verifyToken(token, { ...this.expected(), nonce });
        if (!claims)
            throw new Unreachable("The reply is not signed by a pinned key, for this request.");
        await this.cache.save({ licenseKey, token, seenAt: this.now() });
        return yes(claims);
    }
    claim(licenseKey) {
        const { product, fingerprint, hostname } = this.options;
        return { licenseKey, productSlug: product, machineFingerprint: fingerprint, hostname };
    }
    expected() {
        return {
            keys: this.options.publicKeys,
            product: this.options.product,
            seat: this.options.fingerprint,
        };
    }
    now() {
        return (this.options.clock ?? Date.now)() / 1000;
    }
    /** One thing at a time, so that a slow renewal cannot undo a deactivation. */
    inTurn(work) {
        const result = this.queue.then(work);
        this.queue = result.catch(() => undefined);
        return result;
    }
}
/** After no answer it asks again soon, and then less and less often. */
function secondsToNextBeat(misses, leaseSeconds = 900) {
    return Math.min(leaseSeconds / 3, LONGEST_BEAT_SECONDS, misses > 0 ? 2 ** misses : Infinity);
}
function verdictOf(error) {
    if (error instanceof Refused)
        return no(error.code);
    if (error instanceof Unreachable)
        return no("unreachable");
    throw error;
}
