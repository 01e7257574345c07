// For Node and Electron's main process.
/// <reference types="node" />
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { mkdir, readFile, rename, rm, writeFile } from "node:fs/promises";
import { hostname } from "node:os";
import { dirname } from "node:path";
const output = (command, ...args) => execFileSync(command, args, { encoding: "utf8", windowsHide: true });
const SOURCES = {
    linux: ["/etc/machine-id", "/var/lib/dbus/machine-id"].map((file) => () => readFileSync(file, "utf8").trim()),
    darwin: [
        () => /"IOPlatformUUID" = "(.+?)"/.exec(output("/usr/sbin/ioreg", "-rd1", "-c", "IOPlatformExpertDevice"))?.[1],
    ],
    win32: [
        () => /REG_SZ\s+(\S+)/.exec(output("reg", "query", "HKLM\\SOFTWARE\\Microsoft\\Cryptography", "/v", "MachineGuid", "/reg:64"))?.[1],
    ],
};
function machineId() {
    for (const source of SOURCES[process.platform] ?? []) {
        try {
            const id = source();
            if (id)
                return id;
        }
        catch {
            // The next source may work.
        }
    }
    return hostname();
}
function hashed(product, id) {
    return createHash("sha256").update(`${product} ${id}`).digest("hex");
}
/** The operating system's machine id, hashed with the product so that it cannot track across products. */
export function machineFingerprint(product) {
    return hashed(product, machineId());
}
/** For the `hostname` option, so that the customer can tell their machines apart. */
export function machineName() {
    return hostname();
}
export function fileStore(file) {
    return {
        load: () => readFile(file, "utf8").catch(() => undefined),
        // With no machine id the fingerprint comes from the name, and each new container has a new name.
        outlasts: (fingerprint, product) => fingerprint === hashed(product, hostname()),
        async save(text) {
            const draft = `${file}.${crypto.randomUUID()}.tmp`;
            await mkdir(dirname(file), { recursive: true });
            try {
                await writeFile(draft, text, { mode: 0o600 });
                await rename(draft, file);
            }
            finally {
                await rm(draft, { force: true });
            }
        },
    };
}
