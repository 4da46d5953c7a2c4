// A question before something that cannot be undone.

import { button, make } from "./dom.js";

/** Resolves to whether the user chose `action`. The focus starts on Back, so a second Enter does not say yes. */
export function confirmed(title, text, action) {
  const dialog = make("dialog", "confirm");
  const back = button("Back", "", () => dialog.close());
  const goOn = button(action, "danger", () => dialog.close("yes"));
  back.autofocus = true;
  dialog.ariaLabel = title;
  dialog.append(make("form", "", make("h2", "", title), make("p", "", text), make("div", "buttons", back, goOn)));
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) =>
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "yes");
    }),
  );
}
