// The page of one record.

import { get } from "../shared/api.js";
import { showNotices } from "../shared/dom.js";
import { setUpBars } from "./bars.js";
import { commandsFor } from "./commands.js";
import { Ecg } from "./ecg.js";
import { setUpInputField } from "./input.js";
import { bindCommands } from "./keyboard.js";
import { listenToPointer } from "./pointer.js";
import { setUpSidebar } from "./sidebar.js";
import { State } from "./state.js";
import { TachogramChart } from "./tachogram.js";
import { attempt } from "./tasks.js";

async function main() {
  const number = Number(new URLSearchParams(location.search).get("number"));
  const state = new State(number, await get(`${number}/overview`));
  const ecg = new Ecg(state);
  setUpBars(state);
  setUpSidebar(state);
  setUpInputField(state);
  state.announce("overview");
  state.view.widthPx = ecg.canvas.clientWidth;
  new TachogramChart(state, "nearby");
  new TachogramChart(state, "whole");
  bindCommands(commandsFor(state, ecg));
  listenToPointer(state, ecg);
  new ResizeObserver(() => {
    state.view.widthPx = ecg.canvas.clientWidth;
    state.view.moveTo(state.view.start);
    attempt(state.moved());
  }).observe(ecg.canvas);
  // Another tab or a run may have changed the result meanwhile.
  addEventListener("focus", () => attempt(state.refresh()));
  await state.followSignals();
  document.body.dataset.ready = "true";
}

main().catch((error) => showNotices([error.message]));
