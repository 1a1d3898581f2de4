// The links that the owner hands out: one for all raters, and each rater's own.

import { address, call, element, find } from "./page.js";
import { copyButton } from "./winner.js";

const linkOf = async (name) => (await call(address("/api/link", { name }))).link;

async function row(rater) {
  const name = element("bdi", {}, rater || "Anyone");
  try {
    const link = await linkOf(rater);
    return element("li", {}, name, element("code", {}, link), copyButton("Copy link", link));
  } catch (error) {
    return element("li", {}, name, element("span", {}, error.message));
  }
}

async function showLinks(names) {
  find("#links ul").replaceChildren(...(await Promise.all(["", ...names].map(row))));
}

export function offerLinks() {
  find("#links").hidden = false;
  find("#links form").onsubmit = (event) => {
    event.preventDefault();
    showLinks(find("#names").value.split(",").map((name) => name.trim()).filter(Boolean));
  };
  showLinks([]);
}
