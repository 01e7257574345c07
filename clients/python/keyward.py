"""A Keyward licence client for Python 3.9 and later: one file, the standard library alone."""

from __future__ import annotations

import base64
import contextlib
import hashlib
import http.client
import json
import math
import os
import random
import re
import secrets
import socket
import subprocess
import sys
import threading
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, cast

Json = dict[str, object]
PublicKeys = Sequence[Mapping[str, str]]

_TIMEOUT = 10
_LONGEST_WAIT = 3600
_LONGEST_BEAT = 3600
# Clocks get corrected by small steps. A larger step back is not believed.
_CLOCK_TOLERANCE = 300
# For a machine whose time zone is set wrong.
_ZONE_SLACK = 86_400
_USAGE_TRIES = 3
_LONGEST_USAGE_PAUSE = 5
# These refuse one amount. The licence itself still works.
_USAGE_REFUSALS = ("usage_limit_reached", "meter_not_found", "idempotency_conflict")
# Only these say something about the licence. Any other failure could be the network's.
_REFUSALS = (
    "license_not_found",
    "product_not_found",
    "license_cancelled",
    "license_suspended",
    "license_expired",
    "not_activated",
    "fingerprint_mismatch",
    "activation_limit_reached",
    "seat_locked",
    *_USAGE_REFUSALS,
)
# For the customer, so each says what they can do. The TypeScript client has the same words.
_MESSAGES = {
    "no_license": "Enter your licence key.",
    "license_not_found": "That licence key was not recognised. Check it against your email.",
    "product_not_found": "The licence server does not know this product. Contact the seller.",
    "license_cancelled": "This licence has been cancelled.",
    "license_suspended": "This licence is suspended. Contact the seller.",
    "license_expired": "This licence has expired. Renew it to carry on.",
    "not_activated": "This licence is not activated on this machine. Enter your licence key.",
    "fingerprint_mismatch": "This licence was activated on a different machine.",
    "activation_limit_reached": (
        "This licence is in use on all the machines it allows. Deactivate it on one of them first."
    ),
    "seat_locked": (
        "This machine's seat is held until its licence file lapses. "
        "Only the seller can free it sooner."
    ),
    "usage_limit_reached": (
        "This licence does not have enough usage left for that. Contact the seller for more."
    ),
    "meter_not_found": "This licence does not include that. Contact the seller.",
    "idempotency_conflict": "This usage clashes with an earlier record. Contact the seller.",
    "invalid_params": (
        "The licence server could not read the request. Check the key, or contact the seller."
    ),
    "unreachable": "The licence server could not be reached. Check your connection, and try again.",
    "rate_limit_exceeded": "The licence server is busy. Try again shortly.",
    "wrong_url": (
        "No licence server answered at this program's address. If your network needs a sign-in, "
        "do that first. Otherwise contact the seller."
    ),
    "wrong_public_key": (
        "This program does not recognise the licence server's signature. Update it, or contact "
        "the seller."
    ),
    "file_invalid": "This licence file is damaged, or is not for this program. Download it again.",
    "file_other_product": "This licence file is for another product.",
    "file_other_machine": (
        "This licence file is for another machine. Get one with this machine's request code."
    ),
    "file_expired": "This licence file has lapsed. Get a new one with this machine's request code.",
    "clock_wrong": (
        "This machine's clock is behind. Correct its date and time. If they are right, get a new "
        "licence file."
    ),
}


def message_for(code: str | None, retry_after: int | None = None) -> str:
    """A sentence that is fit to show, for the code of a Verdict, a Refused or an Unreachable."""
    if code is None:
        return "Your licence is active."
    if retry_after is not None:
        wait = "a second" if retry_after == 1 else f"{retry_after} seconds"
        return f"The licence server is busy. Try again in {wait}."
    return _MESSAGES.get(code, f"This licence cannot be used ({code}). Contact the seller.")


class Refused(Exception):
    """The server has said no."""

    def __init__(self, code: str, expires_at: str | None = None) -> None:
        super().__init__(f"The licence server refused: {code}.")
        self.code, self.expires_at = code, expires_at


class Unreachable(Exception):
    """No answer about the licence could be had. `code` names the cause, where it is known."""

    code = "unreachable"

    def __init__(self, *args: object, code: str = code, retry_after: int | None = None) -> None:
        super().__init__(*args)
        self.code, self.retry_after = code, retry_after


@dataclass(frozen=True)
class Verdict:
    valid: bool
    code: str | None = None
    status: str | None = None
    features: tuple[str, ...] = ()
    #: The server was not reached, and this rests on the cached token or a licence file.
    offline: bool = False
    #: For a licence that keeps working past its expiry: when its updates end, as an ISO time.
    updates_until: str | None = None

    # The rest are details. They are not compared, so `== Verdict(False, "no_license")` holds.

    #: The verdict as a sentence that is fit to show to the customer.
    message: str = field(default="", compare=False)
    #: The licence's expiry as an ISO time. None if it has none, or the server did not say.
    expires_at: str | None = field(default=None, compare=False)
    metadata: Mapping[str, str] = field(default_factory=dict, compare=False)
    #: When the cached token or the licence file lapses, as an ISO time.
    offline_until: str | None = field(default=None, compare=False)
    #: The seconds to wait, if the server has asked for a pause.
    retry_after: int | None = field(default=None, compare=False)

    def __bool__(self) -> bool:
        return self.valid


def _no(code: str, retry_after: int | None = None) -> Verdict:
    return Verdict(False, code, message=message_for(code, retry_after), retry_after=retry_after)


def _verdict_of(error: Refused | Unreachable) -> Verdict:
    if isinstance(error, Refused):
        return replace(_no(error.code), expires_at=error.expires_at)
    return _no(error.code, error.retry_after)


@dataclass(frozen=True)
class Meter:
    """Something that a licence counts, such as renders."""

    name: str
    #: None for a meter that only counts.
    limit: int | None
    used: int
    remaining: int | None
    #: "never" or "month".
    resets: str
    #: When the count next goes back to zero, as an ISO time.
    resets_at: str | None


@dataclass(frozen=True)
class Usage:
    #: True only if the server has said that it counted the whole amount.
    recorded: bool
    code: str | None
    #: The outcome as a sentence that is fit to show to the customer.
    message: str
    #: Send it again with this after no answer, and it still counts only once.
    idempotency_key: str
    #: The meter's count with this amount in it. None unless it was recorded.
    used: int | None = None
    #: None unless it was recorded, and for a meter with no limit.
    remaining: int | None = None
    #: The seconds to wait, if the server has asked for a pause.
    retry_after: int | None = None

    def __bool__(self) -> bool:
        return self.recorded


def _recorded(reply: Json, idempotency_key: str) -> Usage:
    used, remaining = reply.get("used"), cast("int | None", reply.get("remaining"))
    if not isinstance(used, int):
        raise Unreachable("The reply is not the licence server's.", code="wrong_url")
    return Usage(True, None, "Your usage has been recorded.", idempotency_key, used, remaining)


def _not_recorded(error: Refused | Unreachable, idempotency_key: str) -> Usage:
    no = _verdict_of(error)
    return Usage(False, no.code, no.message, idempotency_key, retry_after=no.retry_after)


@dataclass(frozen=True)
class Claims:
    status: str
    features: tuple[str, ...]
    iat: int
    exp: int
    updates_until: str | None = None
    expires_at: str | None = None
    metadata: Mapping[str, str] = field(default_factory=dict, hash=False)
    license_id: str = ""
    #: As they stood when the token was signed. For the present counts, call `Keyward.meters`.
    meters: tuple[Meter, ...] = ()

    def verdict(self, offline: bool = False) -> Verdict:
        return Verdict(
            valid=True,
            status=self.status,
            features=self.features,
            offline=offline,
            updates_until=self.updates_until,
            message=message_for(None),
            expires_at=self.expires_at,
            metadata=self.metadata,
            offline_until=time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(self.exp)),
        )


# Ed25519 verification (RFC 8032). A plug-in cannot count on installing a compiled library, and
# verifying handles no secret, so plain integers are safe here.

_P = 2**255 - 19
_ORDER = 2**252 + 27742317777372353535851937790883648493
_D = -121665 * pow(121666, -1, _P) % _P
_Point = tuple[int, int, int]


def _add(a: _Point, b: _Point) -> _Point:
    """Twisted Edwards addition, in projective coordinates."""
    (x1, y1, z1), (x2, y2, z2) = a, b
    zz, xx, yy = z1 * z2 % _P, x1 * x2 % _P, y1 * y2 % _P
    twist = _D * xx * yy % _P
    minus, plus = zz * zz - twist, zz * zz + twist
    return zz * minus * (x1 * y2 + y1 * x2) % _P, zz * plus * (yy + xx) % _P, minus * plus % _P


def _times(scalar: int, point: _Point) -> _Point:
    total = (0, 1, 1)
    for bit in f"{scalar:b}":
        total = _add(total, total)
        if bit == "1":
            total = _add(total, point)
    return total


def _point(encoded: bytes) -> _Point:
    is_odd, y = divmod(int.from_bytes(encoded, "little"), 2**255)
    square = (y * y - 1) * pow(_D * y * y + 1, -1, _P) % _P
    x = pow(square, (_P + 3) // 8, _P)
    if x * x % _P != square:
        x = x * pow(2, (_P - 1) // 4, _P) % _P
    if len(encoded) != 32 or y >= _P or x * x % _P != square or (x == 0 and is_odd):
        raise ValueError("not a point of the curve")
    return (x if x % 2 == is_odd else _P - x), y, 1


_BASE = _point((4 * pow(5, -1, _P) % _P).to_bytes(32, "little"))


def _is_signed(public_key: bytes, message: bytes, signature: bytes) -> bool:
    r, s = signature[:32], int.from_bytes(signature[32:], "little")
    if len(signature) != 64 or s >= _ORDER:
        return False
    challenge = int.from_bytes(hashlib.sha512(r + public_key + message).digest(), "little")
    x1, y1, z1 = _times(s, _BASE)
    x2, y2, z2 = _add(_point(r), _times(challenge % _ORDER, _point(public_key)))
    return (x1 * z2 - x2 * z1) % _P == 0 and (y1 * z2 - y2 * z1) % _P == 0


def _bytes(base64url: str) -> bytes:
    return base64.urlsafe_b64decode(base64url + "=" * (-len(base64url) % 4))


def _signed_claims(token: str, keys: PublicKeys) -> dict[str, Any] | None:
    """The token's claims as they were sent, if a pinned key signed it."""
    try:
        head, body, signature = token.split(".")
        header = json.loads(_bytes(head))
        x = {key["kid"]: key["x"] for key in keys}[header["kid"]]
        signed = f"{head}.{body}".encode()
        if header["alg"] == "EdDSA" and _is_signed(_bytes(x), signed, _bytes(signature)):
            return _object_in(_bytes(body))
    except (ValueError, KeyError, TypeError):
        pass
    return None


def _claims_of(sent: dict[str, Any]) -> Claims:
    return Claims(
        status=sent["status"],
        features=tuple(sent["features"]),
        iat=sent["iat"],
        exp=sent["exp"],
        updates_until=sent.get("updatesUntil"),
        expires_at=sent.get("expiresAt"),
        metadata=sent.get("metadata") or {},
        license_id=sent["sub"],
        meters=tuple(
            Meter(m["name"], m["limit"], m["used"], m["remaining"], m["resets"], m["resetsAt"])
            for m in sent.get("meters", ())
        ),
    )


def _echoes(token: str, nonce: str) -> bool:
    """Whether a token repeats a request's nonce, whoever signed it. Never a reason to trust it."""
    try:
        return _object_in(_bytes(token.split(".")[1])).get("nonce") == nonce
    except (ValueError, IndexError):
        return False


def verify_token(
    token: str,
    keys: PublicKeys,
    product: str,
    seat: str,
    nonce: str | None = None,
    now: float | None = None,
) -> Claims | None:
    """The token's claims, if a pinned key signed it and it is all that was expected."""
    claims = _signed_claims(token, keys)
    if not claims or (claims["aud"], claims["seat"]) != (product, seat):
        return None
    if nonce not in (None, claims.get("nonce")) or (now is not None and now >= claims["exp"]):
        return None
    return _claims_of(claims)


def _time_fault(claims: Claims, now: float, seen_at: float) -> str | None:
    """Why a stored token does not hold now, on a clock that has shown `seen_at`."""
    if now < seen_at - _CLOCK_TOLERANCE or now <= claims.iat - _ZONE_SLACK:
        return "clock_wrong"
    return None if max(now, seen_at) < claims.exp else "file_expired"


def _machine_id() -> str:
    with contextlib.suppress(OSError, subprocess.SubprocessError, IndexError):
        if sys.platform == "win32":
            import winreg

            path = r"SOFTWARE\Microsoft\Cryptography"
            access = winreg.KEY_READ | winreg.KEY_WOW64_64KEY
            with winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, path, 0, access) as key:
                return str(winreg.QueryValueEx(key, "MachineGuid")[0])
        if sys.platform == "darwin":
            command = ["/usr/sbin/ioreg", "-rd1", "-c", "IOPlatformExpertDevice"]
            listing = subprocess.check_output(command, text=True)
            return str(re.findall(r'"IOPlatformUUID" = "(.+?)"', listing)[0])
    for file in ("/etc/machine-id", "/var/lib/dbus/machine-id"):
        with contextlib.suppress(OSError):
            if found := Path(file).read_text().strip():
                return found
    return socket.gethostname()


def _hashed(product: str, machine_id: str) -> str:
    return hashlib.sha256(f"{product} {machine_id}".encode()).hexdigest()


def machine_fingerprint(product: str) -> str:
    """The system's machine id, hashed with the product so that it cannot track across products."""
    return _hashed(product, _machine_id())


def machine_name() -> str:
    """For the `hostname` option, so that the customer can tell their machines apart."""
    return socket.gethostname()


def _object_in(text: bytes) -> Json:
    with contextlib.suppress(ValueError):
        if isinstance(value := json.loads(text), dict):
            return cast(Json, value)
    return {}


def _time_in(state: Json, name: str) -> float:
    value = state.get(name)
    return value if isinstance(value, (int, float)) else 0


def _token_in(license_file: str | bytes) -> str:
    """Editors and mail programs wrap lines and add byte order marks."""
    if isinstance(license_file, bytes):
        is_wide = license_file.startswith((b"\xff\xfe", b"\xfe\xff"))
        license_file = license_file.decode("utf-16" if is_wide else "utf-8", "replace")
    # The last is how a mark comes out of a file that was read in Windows' own code page.
    return re.sub(r"\s|\ufeff|^\xef\xbb\xbf", "", license_file)


def _send(url: str, body: Json, more_headers: Mapping[str, str]) -> tuple[int, Json, str]:
    """The reply's status, body and Retry-After."""
    if not re.fullmatch(r"\s*https?://\S+", url, re.IGNORECASE):
        raise Unreachable("The licence server's address is not a URL.", code="wrong_url")
    headers = {"Content-Type": "application/json", **more_headers}
    try:
        request = urllib.request.Request(url, json.dumps(body).encode(), headers)
        try:
            response = urllib.request.urlopen(request, timeout=_TIMEOUT)
        except urllib.error.HTTPError as failure:
            response = failure
        with response:
            pause = response.headers.get("Retry-After", "")
            return response.status, _object_in(response.read()), pause
    except (OSError, http.client.HTTPException, ValueError) as cause:
        raise Unreachable("The licence server could not be reached.") from cause


def _cause_of(status: int, reply: Json) -> str:
    """Why a reply that is neither a yes nor a refusal came."""
    if status == 429:
        return "rate_limit_exceeded"
    if status == 400 and reply.get("code") == "invalid_params":
        return "invalid_params"
    return "wrong_url" if status < 400 or status in (404, 405) else "unreachable"


def _is_sendable(amount: object, idempotency_key: str) -> bool:
    """Checked here, as a bad header would pass for a network failure."""
    is_whole = isinstance(amount, int) and amount > 0
    return is_whole and re.fullmatch(r"[!-~][ -~]{0,254}", idempotency_key) is not None


def _with_retries(send: Callable[[], Json]) -> Json:
    """Only for a request with an Idempotency-Key: a try with no answer may have been counted."""
    for tries in range(1, _USAGE_TRIES):
        try:
            return send()
        except Unreachable as error:
            pause = error.retry_after or tries / 4
            if error.code != "unreachable" or pause > _LONGEST_USAGE_PAUSE:
                raise
        # A little over, so that machines spread out and none wakes before the pause has ended.
        time.sleep(pause + 0.05 + random.random() / 4)
    return send()


class Keyward:
    """One product's licence on this machine. Safe to use from several threads."""

    def __init__(
        self,
        url: str,
        product: str,
        public_keys: PublicKeys,
        cache_file: str | os.PathLike[str],
        *,
        fingerprint: str | None = None,
        hostname: str | None = None,
        cache_seconds: float = 12 * 3600,
        clock: Callable[[], float] = time.time,
    ) -> None:
        self._url, self._product, self._keys = url.rstrip("/"), product, public_keys
        self._file = Path(cache_file).expanduser()
        self._fingerprint = fingerprint or machine_fingerprint(product)
        # Cut to what the server takes, as an odd name must not cost a customer their activation.
        name = (hostname or "").encode("utf-16-le", "ignore")[:510].decode("utf-16-le", "ignore")
        self._hostname = re.sub(r"[\x00-\x1f\x7f-\x9f]", "", name).strip() or None
        self._cache_seconds, self._clock = cache_seconds, clock
        # Until when, and why. By operation, as each has a rate limit of its own.
        self._pauses: dict[str, tuple[float, str]] = {}
        self._lease_seconds: int | None = None
        # What the file would not take, held for this run so that a full disk locks nobody out.
        self._unsaved: Json | None = None
        self._lock = threading.RLock()

    def activate(self, license_key: str, wait_seconds: float = 0) -> Verdict:
        """Takes a seat. A key that is refused does not replace the one in use.

        If the server asks for a pause, this waits its turn for up to `wait_seconds`.
        """
        if not license_key.strip():
            return _no("no_license")
        while True:
            try:
                with self._lock:
                    return self._ask("activateLicense", license_key, licenseFile=None).verdict()
            except (Refused, Unreachable) as error:
                verdict = _verdict_of(error)
            # Spread out, so that an office's machines do not all come back in the same instant.
            pause = (verdict.retry_after or 0) + random.random()
            if verdict.retry_after is None or pause > wait_seconds:
                return verdict
            time.sleep(pause)
            wait_seconds -= pause

    def validate(self, refresh: bool = False) -> Verdict:
        """Answers from a licence file, from the cache while it is fresh, and while offline."""
        with self._lock:
            state = self._load_and_note_time()
            file = self._check_file(state)
            if isinstance(file, Claims):
                return file.verdict(offline=True)
            key = self._license_key()
            if not key:
                return _no(file or "no_license")

            cached = self._check_token(state)
            if cached and not refresh and self._is_fresh(cached):
                return cached.verdict()
            try:
                return self._ask("validateLicense", key).verdict()
            except Refused as error:
                self._change(token=None)
                return _verdict_of(error)
            except Unreachable as error:
                if cached:
                    return cached.verdict(offline=True)
                if file:
                    return _no(file)
                # The address took this key once, so any other trouble is most likely the network's.
                code = error.code if error.code == "wrong_public_key" else "unreachable"
                return _no(code, error.retry_after)

    def has_feature(self, feature: str) -> bool:
        return feature in self.validate().features

    def license_key(self) -> str | None:
        """The key in use, for an updater's feed. None if none is stored, as with a licence file."""
        with self._lock:
            return self._license_key() or None

    def fingerprint(self) -> str:
        """What the seat is held under, for an updater's feed. In a container, the first seen."""
        with self._lock:
            return self._seat()

    def deactivate(self) -> None:
        """Gives the seat up and forgets the key.

        It changes nothing if it raises: Unreachable when offline, or Refused while a licence file
        holds the seat.
        """
        with self._lock:
            if key := self._license_key():
                try:
                    self._post("deactivateLicense", key)
                except Refused as error:
                    if error.code == "seat_locked":
                        raise
            self._change(licenseKey=None, token=None, licenseFile=None)

    def check_update(self, current_version: str, channel: str = "stable") -> Json:
        """The server's offer. Raises Refused or Unreachable."""
        with self._key_in_use() as key:
            return self._post("checkUpdate", key, currentVersion=current_version, channel=channel)

    def record_usage(
        self, meter: str, amount: int = 1, idempotency_key: str | None = None
    ) -> Usage:
        """Counts all of `amount` on a meter, or none of it.

        It tries again if no answer comes, and a repeat with the same `idempotency_key` counts
        only once.
        """
        once = secrets.token_hex(16) if idempotency_key is None else idempotency_key
        key = self.license_key()
        asker = {"productSlug": self._product, "machineFingerprint": self.fingerprint()}
        body: Json = {"licenseKey": key, **asker, "meter": meter, "amount": amount}
        try:
            if not key:
                raise Refused("no_license")
            if not _is_sendable(amount, once):
                raise Unreachable("The amount or its key cannot be sent.", code="invalid_params")
            # Without the lock, so that its retries hold up no validation and no other count.
            headers = {"Idempotency-Key": once}
            reply = _with_retries(lambda: self._request("recordUsage", body, headers))
            return _recorded(reply, once)
        except Refused as error:
            with self._lock:
                # Another key may have been activated since this one was refused.
                if error.code not in _USAGE_REFUSALS and self._license_key() == key:
                    self._change(token=None)
            return _not_recorded(error, once)
        except Unreachable as error:
            return _not_recorded(error, once)

    def meters(self) -> list[Meter]:
        """The counts as they are now, and never from the cache. Raises Refused or Unreachable."""
        with self._key_in_use() as key:
            return list(self._ask("validateLicense", key).meters)

    def keep_alive(self, on_verdict: Callable[[Verdict], None] | None = None) -> Callable[[], None]:
        """Renews a floating lease on a thread, and takes a new one if it lapses. Returns "stop"."""
        stopped = threading.Event()

        def beat() -> None:
            misses = 0
            while not stopped.is_set():
                with self._lock:
                    verdict = self.validate(refresh=True)
                    # A lasting seat that someone freed on purpose is not taken back.
                    if verdict.code == "not_activated" and self._lease_seconds:
                        verdict = self.activate(self._license_key())
                if on_verdict and not stopped.is_set():
                    on_verdict(verdict)
                # After no answer it asks again soon, and then less and less often.
                unanswered = verdict.code in ("unreachable", "rate_limit_exceeded", "wrong_url")
                misses = misses + 1 if verdict.offline or unanswered else 0
                pause = min((self._lease_seconds or 900) / 3, _LONGEST_BEAT)
                stopped.wait(min(pause, 2**misses) if misses else pause)

        threading.Thread(target=beat, name="keyward-lease", daemon=True).start()
        return stopped.set

    def request_code(self) -> str:
        """For a machine with no network: what the customer gives the portal, for a licence file."""
        with self._lock:
            machine = {"fingerprint": self._seat(), "hostname": self._hostname}
        request = {"product": self._product, **machine, "keyIds": self._key_ids()}
        text = json.dumps(request, separators=(",", ":"), ensure_ascii=False)
        body = base64.urlsafe_b64encode(text.encode()).rstrip(b"=")
        # The checksum is there so that a slip in copying cannot spend a seat on no machine.
        return f"KWR1.{body.decode()}.{hashlib.sha256(body).hexdigest()[:8]}"

    def install_license_file(self, text: str | bytes) -> Verdict:
        """Takes a licence file's content. One that is refused does not replace what is in use."""
        token = _token_in(text)
        with self._lock:
            claims = self._file_claims(token)
            if isinstance(claims, str):
                return _no(claims)

            state = self._load_and_note_time()
            in_use = self._check_file(state)
            # Only a newer file forgives a clock that once ran ahead. Else reinstalling would undo
            # a lapse.
            is_newest = claims.iat > _time_in(state, "fileIssuedAt")
            seen_at = 0 if is_newest else _time_in(state, "seenAt")
            if fault := _time_fault(claims, self._clock(), seen_at):
                return _no(fault)
            if (
                isinstance(in_use, Claims)
                and in_use.license_id == claims.license_id
                and in_use.iat > claims.iat
            ):
                return in_use.verdict(offline=True)
            times = {"fileIssuedAt": claims.iat, "seenAt": self._clock()} if is_newest else {}
            self._change(licenseFile=token, **times)
            return claims.verdict(offline=True)

    def _file_claims(self, token: str) -> Claims | str:
        """The claims of a licence file that was made for this machine, or the code of why not."""
        claims = _signed_claims(token, self._keys)
        if not claims or claims.get("airGap") is not True:
            return "file_invalid"
        if claims["aud"] != self._product:
            return "file_other_product"
        return _claims_of(claims) if claims["seat"] == self._seat() else "file_other_machine"

    def _check_file(self, state: Json) -> Claims | str | None:
        """The installed file's claims, the code of why it does not hold, or None with no file."""
        if not state.get("licenseFile"):
            return None
        claims = self._file_claims(str(state["licenseFile"]))
        if isinstance(claims, str):
            return claims
        return _time_fault(claims, self._clock(), _time_in(state, "seenAt")) or claims

    def _check_token(self, state: Json) -> Claims | None:
        claims = verify_token(str(state.get("token")), self._keys, self._product, self._seat())
        if not claims or _time_fault(claims, self._clock(), _time_in(state, "seenAt")):
            return None
        return claims

    def _is_fresh(self, claims: Claims) -> bool:
        return self._clock() < claims.iat + min(self._cache_seconds, (claims.exp - claims.iat) / 2)

    def _load_and_note_time(self) -> Json:
        state, now = self._load(), self._clock()
        has_token = state.get("token") or state.get("licenseFile")
        if has_token and now > _time_in(state, "seenAt") + 60:
            self._change(seenAt=now)
        return state

    @contextlib.contextmanager
    def _key_in_use(self) -> Iterator[str]:
        """For what only the server can answer. Its refusal also ends the cached yes."""
        with self._lock:
            key = self._license_key()
            if not key:
                raise Refused("no_license")
            try:
                yield key
            except Refused:
                self._change(token=None)
                raise

    def _ask(self, operation: str, key: str, **on_yes: object) -> Claims:
        """A yes counts only when it is signed over this very request's nonce."""
        nonce = secrets.token_hex(16)
        reply = self._post(operation, key, nonce=nonce, signingKeyIds=self._key_ids())
        lease = reply.get("leaseSeconds")
        self._lease_seconds = lease if isinstance(lease, int) else None
        if reply.get("valid") is False:
            expires_at = cast("str | None", reply.get("expiresAt"))
            raise Refused(str(reply.get("code") or "not_activated"), expires_at)
        if reply.get("valid") and reply.get("alreadyActivated") is False:
            raise Refused("not_activated")

        token = str(reply.get("token"))
        claims = verify_token(token, self._keys, self._product, self._seat(), nonce=nonce)
        if not claims:
            code = "wrong_public_key" if _echoes(token, nonce) else "unreachable"
            # This program can never use the seat that it has just taken.
            if code == "wrong_public_key" and reply.get("alreadyActivated") is False:
                with contextlib.suppress(Refused, Unreachable):
                    self._post("deactivateLicense", key)
            message = "The reply is not signed by a pinned key, for this request."
            raise Unreachable(message, code=code)
        self._change(licenseKey=key, token=token, seenAt=self._clock(), **on_yes)
        return claims

    def _post(self, operation: str, key: str, **more: object) -> Json:
        seat = {"machineFingerprint": self._seat(), "hostname": self._hostname}
        body = {"licenseKey": key, "productSlug": self._product, **seat, **more}
        return self._request(operation, body, {})

    def _request(self, operation: str, body: Json, headers: Mapping[str, str]) -> Json:
        until, code = self._pauses.get(operation, (0, ""))
        # A longer wait than any that was set means that the clock has been moved.
        if code and 0 < (wait := until - self._clock()) <= _LONGEST_WAIT:
            message = "The licence server has asked for a pause."
            raise Unreachable(message, code=code, retry_after=math.ceil(wait))

        status, reply, pause = _send(f"{self._url}/api/{operation}", body, headers)
        if status in (403, 404, 409) and reply.get("code") in _REFUSALS:
            raise Refused(str(reply["code"]))
        if status == 200 and reply.get("success") is True:
            return reply

        code, retry_after = _cause_of(status, reply), None
        if status == 429 or pause:
            seconds = int(pause) if pause.isdecimal() else 60
            retry_after = min(max(seconds, 1), _LONGEST_WAIT - 1)
            self._pauses[operation] = (self._clock() + retry_after, code)
        message = str(reply.get("error") or f"The reply ({status}) is not the server's.")
        raise Unreachable(message, code=code, retry_after=retry_after)

    def _seat(self) -> str:
        # With no machine id the fingerprint comes from the name, and each new container has a new
        # name. So the first one is kept in the file.
        if self._fingerprint != _hashed(self._product, socket.gethostname()):
            return self._fingerprint
        kept = self._load().get("fingerprint")
        if not kept:
            self._change(fingerprint=self._fingerprint)
        return str(kept or self._fingerprint)

    def _key_ids(self) -> list[str]:
        return [key["kid"] for key in self._keys]

    def _license_key(self) -> str:
        return str(self._load().get("licenseKey") or "")

    def _load(self) -> Json:
        try:
            return self._unsaved or _object_in(self._file.read_bytes())
        except OSError:
            return {}

    def _change(self, **changes: object) -> None:
        """Raises only if a change of key or licence file cannot be stored: a next run needs it."""
        before = self._load()
        state = {name: value for name, value in {**before, **changes}.items() if value is not None}
        draft = self._file.with_name(f"{self._file.name}.{secrets.token_hex(4)}.tmp")
        try:
            self._file.parent.mkdir(parents=True, exist_ok=True)
            draft.touch(mode=0o600)
            draft.write_text(json.dumps(state))
            draft.replace(self._file)
            self._unsaved = None
        except OSError:
            with contextlib.suppress(OSError):
                draft.unlink()
            if any(state.get(name) != before.get(name) for name in ("licenseKey", "licenseFile")):
                raise
            self._unsaved = state
