// The verdicts, the note and the steps through a queue, with their keys. The bar is made once for
// a tab, so that typing goes on while the page under it changes.

const SAVE_AFTER_MS = 700;
const BUTTONS = [
  ["p", "Previous"], ["n", "Next"], ["s", "Suspicious"], ["b", "Benign"], ["", "Take back"], ["u", "Undo"],
];

function make() {
  const tab = window.furlscopeTab;
  const bar = Object.assign(document.createElement("div"), { className: "triage" });
  const add = (tag, properties) => bar.appendChild(Object.assign(document.createElement(tag), properties));
  const buttons = Object.fromEntries(BUTTONS.map(([key, label]) => {
    const button = add("button", { textContent: label, onclick: () => act(label) });
    if (key) button.appendChild(document.createElement("kbd")).textContent = ` ${key.toUpperCase()}`;
    return [label, button];
  }));
  const box = add("input", { ariaLabel: "Note", placeholder: "Note: T to type, Enter to leave" });
  const status = add("p", { role: "status" });
  const notes = add("p", { className: "notes" });

  let data; // of the last page that had the bar
  let verdict = ""; // as it is shown, which may be ahead of the server
  let note = { to: null, saved: "" }; // whom the box is about, and what was last sent of it
  let isTyping = false;
  let timer;

  const place = () => data.steps.findIndex((step) => tab.isAt(step.address));
  const isOnScreen = () => tab.isDrawn() && bar.isConnected && tab.isAt(data.here);

  function saveNote() {
    clearTimeout(timer);
    if (!note.to || box.value === note.saved) return;
    tab.send({ to: note.to, act: "note", was: note.saved, text: box.value });
    note.saved = box.value;
  }

  function leaveSubject() {
    if (!data || tab.isAt(data.here) && note.to === data.to) return;
    const step = data.steps[place()];
    if (step?.to && step.to === note.to) return;
    saveNote();
    if (note.to) box.value = "";
    note = { to: step?.to, saved: "" };
    verdict = "";
    show();
    status.textContent = `Opening ${step?.title ?? "the next"}…`;
    notes.textContent = "";
  }

  function act(label) {
    const move = { Previous: -1, Next: 1 }[label];
    if (move) {
      const step = place() >= 0 && data.steps[place() + move];
      if (step) tab.go(step.address, "triage");
    } else if (label === "Undo") {
      tab.send({ to: data.to, act: "undo" });
    } else if (!isOnScreen()) {
      status.textContent = "Nothing was judged, as the page was still changing.";
    } else if (data.canJudge) {
      const shown = verdict;
      verdict = label === "Take back" ? "" : label.toLowerCase();
      tab.send({ to: data.to, act: "judge", verdict, shown });
      show();
    }
  }

  function show() {
    for (const label of ["Suspicious", "Benign"]) {
      buttons[label].ariaPressed = String(verdict === label.toLowerCase());
      buttons[label].disabled = !data.canJudge;
    }
    buttons["Take back"].disabled = !verdict;
  }

  function draw(next, parent) {
    data = next;
    if (bar.parentElement !== parent) parent.append(bar);
    if (isTyping) box.focus({ preventScroll: true });
    if (!tab.isAt(data.here) && !tab.isAt(data.asked)) return; // the user has moved on already
    const own = data.notes.filter((one) => one.isOwn).map((one) => one.text);
    if (note.to && note.to !== data.to) {
      saveNote();
      box.value = "";
    }
    const isUntouched = note.to !== data.to || !note.isShown ? !box.value : false;
    const wasChangedElsewhere = note.saved && !own.includes(note.saved) && !isTyping && !tab.hasUnsaved();
    if (isUntouched || wasChangedElsewhere) note.saved = box.value = own.at(-1) ?? "";
    else if (!note.isShown && !note.saved && own.length) box.value = (note.saved = own.at(-1)) + box.value;
    Object.assign(note, { to: data.to, isShown: true });
    if (!isTyping) saveNote();
    if (!tab.hasUnsaved()) {
      verdict = data.verdict;
      const others = data.notes.filter((one) => !one.isOwn || one.text !== note.saved);
      notes.textContent = others.map((one) => `Note (${one.signature}): ${one.text}`).join("\n");
    }
    const at = data.steps.findIndex((step) => step.address === data.here);
    buttons.Previous.hidden = buttons.Next.hidden = !data.hasQueue;
    buttons.Previous.disabled = !data.steps[at - 1];
    buttons.Next.disabled = !data.steps[at + 1];
    Object.assign(buttons.Undo, { disabled: !data.undo, title: data.undo });
    status.textContent = data.status;
    show();
  }

  function onKey(event) {
    if (event.ctrlKey || event.metaKey || event.altKey || event.isComposing) return;
    if (isTyping) {
      if (event.key === "Enter" || event.key === "Escape") {
        isTyping = false;
        box.blur();
        saveNote();
      } else if (!box.isConnected) { // between two pages
        if (event.key.length === 1) box.value += event.key;
        if (event.key === "Backspace") box.value = box.value.slice(0, -1);
      }
      return event.stopImmediatePropagation();
    }
    const isElsewhere = event.target.closest?.("input:not([type=checkbox]), textarea, [role=dialog]");
    if (isElsewhere || event.shiftKey || !(bar.isConnected || place() >= 0)) return;
    const key = event.key.toLowerCase();
    const label = BUTTONS.find(([letter]) => letter === key)?.[1];
    if (key === "t") {
      event.preventDefault();
      isTyping = true;
      box.focus();
    } else if (label && !event.repeat) act(label);
  }

  box.onfocus = () => (isTyping = true);
  box.oninput = () => {
    clearTimeout(timer);
    timer = setTimeout(saveNote, SAVE_AFTER_MS);
  };
  // Only the user ends the typing. The box also loses the focus when its page goes.
  const stopTyping = ({ target }) => {
    if (target === box) return;
    isTyping = false;
    saveNote();
  };
  addEventListener("pointerdown", stopTyping, true);
  addEventListener("focusin", stopTyping, true);
  addEventListener("keydown", onKey, true);
  addEventListener("popstate", (event) => {
    if (event.isTrusted) { // Back or Forward, and no step of ours
      box.blur();
      stopTyping(event);
    }
    leaveSubject();
  });
  addEventListener("furlscope-step", leaveSubject);
  addEventListener("beforeunload", saveNote, true);
  return draw;
}

export default async function ({ data, parentElement }) {
  while (!window.furlscopeTab) await new Promise(requestAnimationFrame); // scripts load in any order
  (window.furlscopeTab.drawTriage ??= make())(data, parentElement);
}
