// Makes S and B judge only what is on the screen. Just after Next or Previous, the browser still
// shows what is being left, so the keys wait. And Streamlit binds a key only some time after it has
// drawn the button, so the keys click that button themselves.
if (!window.guardsVerdictKeys) {
  window.guardsVerdictKeys = true;
  const MAX_WAIT_MS = 10000;
  const STEPS = { n: "Next", p: "Previous" };
  const VERDICTS = { s: "suspicious", b: "benign" };
  let left = null;
  let leftAt = 0;

  const boxOf = (verdict) => document.querySelector(`[class*='st-key-${verdict}-']`);
  // The class of a verdict's button names what it judges.
  const subject = () => boxOf(VERDICTS.s)?.className.match(/st-key-\S+/)[0];
  const isStep = (button, label) => !button.disabled && button.textContent.startsWith(label);
  const leave = () => {
    left = subject();
    leftAt = Date.now();
  };

  const onKey = (event) => {
    const hasModifier = event.ctrlKey || event.metaKey || event.altKey || event.shiftKey;
    if (hasModifier || !subject() || event.target.closest?.("input, textarea")) return;
    const key = event.key?.toLowerCase();
    if (key in STEPS) {
      const buttons = [...document.querySelectorAll("button")];
      if (buttons.some((button) => isStep(button, STEPS[key]))) leave();
    } else if (key in VERDICTS) {
      event.stopImmediatePropagation();
      const isLeaving = subject() === left && Date.now() - leftAt < MAX_WAIT_MS;
      if (!isLeaving && !event.repeat) boxOf(VERDICTS[key])?.querySelector("button").click();
    }
  };
  const onClick = (event) => {
    const button = event.target.closest?.("button");
    left = null;
    if (button && Object.values(STEPS).some((label) => isStep(button, label))) leave();
  };
  window.addEventListener("keydown", onKey, true);
  window.addEventListener("click", onClick, true);
}
