// Opening a dialog so that Back closes it, as people expect of anything that fills a phone's screen.

export function openDialog(dialog) {
  if (dialog.open) return;
  dialog.showModal();
  history.pushState({ dialog: true }, "");
}

addEventListener("popstate", () => document.querySelector("dialog[open]")?.close());

for (const dialog of document.querySelectorAll("dialog")) {
  dialog.addEventListener("close", () => history.state?.dialog && history.back());
}
