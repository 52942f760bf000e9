// Makes S and B judge only what is on the screen. Just after Next or Previous, the browser still
// shows what is being left, so the keys wait. And Streamlit binds a key only some time after it has
// drawn the button, so the keys click that button themselves.
if (!window.guardsVerdictKeys) {
  window.guardsVerdictKeys = true;
  const MAX_WAIT_MS = 10000;
  const POLL_MS = 50;
  const STEPS = { n: "Next", p: "Previous" };
  const VERDICTS = { s: "suspicious", b: "benign" };
  let left = null; // the subject and the address that are being left, and since when

  const boxOf = (verdict) => document.querySelector(`[class*='st-key-${verdict}-']`);
  // The class of a verdict's button names what it judges.
  const subject = () => boxOf(VERDICTS.s)?.className.match(/st-key-\S+/)[0];
  const isStep = (button, label) => !button.disabled && button.textContent.startsWith(label);

  const isLeaving = () => {
    const hasMoved = left && subject() !== left.subject && location.href !== left.address;
    // A click while the server still draws the next page can send it back to the last one.
    const hasArrived = hasMoved && document.querySelector("[data-test-script-state=notRunning]");
    if (hasArrived || (left && Date.now() - left.time > MAX_WAIT_MS)) left = null;
    return left !== null;
  };
  const leave = () => {
    left = { subject: subject(), address: location.href, time: Date.now() };
    const poll = setInterval(() => isLeaving() || clearInterval(poll), POLL_MS);
  };

  const onKey = (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || event.shiftKey || !subject()) return;
    const key = event.key?.toLowerCase();
    if (key === "tab" && event.target.matches?.("input[aria-label='Note']")) {
      event.preventDefault(); // the next field might take the keys too
      event.target.blur();
    }
    if (event.target.closest?.("input, textarea")) return;
    if (key in STEPS) {
      const buttons = [...document.querySelectorAll("button")];
      if (buttons.some((button) => isStep(button, STEPS[key]))) leave();
    } else if (key in VERDICTS) {
      event.stopImmediatePropagation();
      if (!isLeaving() && !event.repeat) boxOf(VERDICTS[key])?.querySelector("button").click();
    }
  };
  const onClick = (event) => {
    const button = event.target.closest?.("button");
    if (button && Object.values(STEPS).some((label) => isStep(button, label))) leave();
  };
  window.addEventListener("keydown", onKey, true);
  window.addEventListener("click", onClick, true);
}
