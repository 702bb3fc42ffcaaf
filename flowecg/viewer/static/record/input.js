// Where the input has moved or was replaced, a field to say where the recording is now.

/** @import { State } from "./state.js" */

import { byId, byIdAs } from "../shared/dom.js";
import { enqueue, say } from "./tasks.js";

/** @param {State} state */
export function setUpInputField(state) {
  const field = byIdAs("input-path", HTMLInputElement);
  state.addEventListener("leads", () => {
    byId("input").hidden = !state.signals.input_lost;
  });
  byId("input").onsubmit = (event) => {
    event.preventDefault();
    enqueue(async () => {
      const query = new URLSearchParams({ path: field.value });
      await state.setOverview(await state.post(`input?${query}`));
      field.blur();
      say("That is the same recording. The result now points to it.");
      await state.followSignals();
    });
  };
}
