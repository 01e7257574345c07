const LONGEST_BEAT_SECONDS = 3600;
/** After no answer it asks again soon, and then less and less often. */
function secondsToNextBeat(misses, leaseSeconds = 900) {
    return Math.min(leaseSeconds / 3, LONGEST_BEAT_SECONDS, misses > 0 ? 2 ** misses : Infinity);
}
function isMiss({ offline, code }) {
    return offline || ["unreachable", "rate_limit_exceeded", "wrong_url"].includes(code ?? "");
}
/** Renews a lease until the function that it returns is called, or the program's own work ends. */
export function keepAlive(lease, onVerdict) {
    let timer;
    let isStopped = false;
    let misses = 0;
    const beat = async () => {
        const verdict = await lease.renew();
        if (isStopped)
            return;
        misses = isMiss(verdict) ? misses + 1 : 0;
        timer = setTimeout(() => void beat(), secondsToNextBeat(misses, lease.seconds()) * 1000);
        // Node would never exit while this timer is set. A browser's timer is a plain number.
        timer.unref?.();
        onVerdict?.(verdict);
    };
    void beat();
    return () => {
        isStopped = true;
        clearTimeout(timer);
    };
}
