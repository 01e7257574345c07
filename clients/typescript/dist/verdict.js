import { Refused, Unreachable } from "./errors.js";
import { messageFor } from "./messages.js";
export function no(code, retryAfter = null) {
    return {
        valid: false,
        code,
        message: messageFor(code, retryAfter),
        status: null,
        features: [],
        expiresAt: null,
        metadata: {},
        updatesUntil: null,
        offline: false,
        offlineUntil: null,
        retryAfter,
    };
}
export function yes(claims, offline = false) {
    return {
        valid: true,
        code: null,
        message: messageFor(null),
        status: claims.status,
        features: claims.features,
        expiresAt: claims.expiresAt ?? null,
        metadata: claims.metadata ?? {},
        updatesUntil: claims.updatesUntil ?? null,
        offline,
        offlineUntil: new Date(claims.exp * 1000).toISOString().replace(".000", ""),
        retryAfter: null,
    };
}
export function verdictOf(error) {
    if (error instanceof Refused)
        return { ...no(error.code), expiresAt: error.expiresAt };
    if (error instanceof Unreachable)
        return no(error.code, error.retryAfter);
    throw error;
}
