// A leading option, with the means to take it away: its settings, and its picture or sound.

import { mediaBox } from "./media.js";
import { element, valueList } from "./page.js";

const NOUNS = { image: "picture", audio: "sound", video: "video", page: "page" };

export function leader(about, { option, media: address }, { title, remark, file }, player) {
  const view = address && mediaBox(address, title, player);
  const settings = `${JSON.stringify(option, null, 2)}\n`;
  const href = `data:application/json;charset=utf-8,${encodeURIComponent(settings)}`;
  const noun = about.items ? "details" : "settings";
  const actions = element(
    "div",
    { class: "takeaway" },
    copyButton(`Copy ${noun}`, settings),
    element("a", { class: "button", href, download: `${file}.json` }, `Download ${noun}`),
  );
  view?.ready.then((media) => {
    if (media?.kind === "text") actions.prepend(copyButton("Copy text", media.text));
    else if (media) {
      const attributes = { class: "button", href: media.url, download: `${file}${media.suffix}` };
      actions.prepend(element("a", attributes, `Download ${NOUNS[media.kind]}`));
    }
  });
  const text = [element("h2", {}, title), element("p", {}, remark), valueList(option, about), actions];
  return element("article", { class: "leader card" }, view?.box, element("div", {}, ...text));
}

export function copyButton(label, text) {
  const onclick = async () => {
    button.textContent = (await copy(text)) ? "Copied" : "Cannot copy";
    setTimeout(() => (button.textContent = label), 2000);
  };
  const button = element("button", { onclick, "aria-live": "polite" }, label);
  return button;
}

/** Over plain HTTP to another machine a page has no clipboard, but it may still copy a selection. */
async function copy(text) {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    const [field, focused] = [element("textarea", { class: "unseen" }, text), document.activeElement];
    focused.after(field);
    field.select();
    const copied = document.execCommand("copy");
    field.remove();
    focused.focus();
    return copied;
  }
}
