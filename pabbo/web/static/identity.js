// Who answers in this browser: the rater whom the link names, or the one of last time, or a guest.

import { identity, parameter, recall, remember } from "./page.js";

const YEAR = 365 * 24 * 3600; // seconds

// Storage is for one port, and a cookie for all: a server that moves must not meet a new rater.
const readCookie = (name) => document.cookie.match(`(?:^|; )pabbo-${name}=([^;]*)`)?.[1];
const writeCookie = (name, value) => (document.cookie = `pabbo-${name}=${value}; Max-Age=${YEAR}; Path=/; SameSite=Strict`);

/** Settle the rater's name and key, and give the name unless it is a guest's. It is kept for this study alone. */
export function identify(about) {
  const last = new URLSearchParams(readCookie(about.study));
  const named = parameter("rater") ?? about.rater ?? last.get("rater");
  const key = parameter("key") ?? (named === last.get("rater") ? last.get("key") : "") ?? "";
  if (parameter("rater")) writeCookie(about.study, new URLSearchParams({ rater: named, key }));
  Object.assign(identity, { rater: named ?? guestName(), key });
  return named;
}

function guestName() {
  const name = recall("rater") ?? readCookie("rater") ?? `guest-${crypto.getRandomValues(new Uint32Array(1))[0].toString(36)}`;
  remember("rater", name);
  writeCookie("rater", name);
  return name;
}
