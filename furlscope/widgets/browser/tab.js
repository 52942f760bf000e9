// Moves the tab from address to address, and delivers what the user decides. The other scripts
// reach it as window.furlscopeTab.

const MAX_WAIT_MS = 5000;

// Spells an address in one way, so that two can be compared.
function spelt(address) {
  const url = new URL(address, location.href);
  url.searchParams.sort();
  return url.pathname + url.search;
}

function start() {
  const outbox = new Map(); // the events that the server has not acknowledged, by id
  const prefix = Math.random().toString(36).slice(2);
  const ordersFollowed = new Set();
  let setStateValue = () => {};
  let sent = 0;
  let drawnAt = null; // the address of the last page that was drawn to its end
  let arrival = () => {};
  let target = null; // the address of a step that has been asked for, and not yet taken
  let onItsWay = []; // the ids of the events that were last delivered

  const isAt = (address) => spelt(address) === spelt(target ?? location.href);
  const isDrawn = () => drawnAt !== null && isAt(drawnAt);

  // A request that is made while the page changes would be in the name of the one that is left.
  function deliver() {
    if (!outbox.size || !isDrawn()) return;
    onItsWay = [...outbox.keys()];
    setStateValue("outbox", [++sent, [...outbox.values()]]);
  }

  function send(event) {
    const id = `${prefix}-${++sent}`;
    outbox.set(id, { ...event, id });
    deliver();
  }

  function go(address, reveal) {
    const leavesPage = new URL(address, location.href).pathname !== location.pathname;
    target = address;
    arrival = () => {
      if (leavesPage) document.querySelector("[data-testid=stMain]")?.scrollTo(0, 0);
      else document.querySelector(`.st-key-${reveal}`)?.scrollIntoView({ block: "nearest" });
    };
    dispatchEvent(new Event("furlscope-step"));
    // Streamlit would put this address back on answering a request that was made here.
    if (onItsWay.some((id) => outbox.has(id))) setTimeout(takeStep, MAX_WAIT_MS);
    else takeStep();
  }

  // Streamlit draws the page at the address whenever it hears that the history has moved.
  function takeStep() {
    const address = target;
    if (address === null) return;
    target = null;
    if (!isAt(address)) history.pushState({}, "", address);
    dispatchEvent(new PopStateEvent("popstate"));
  }

  function hear({ acknowledged, order, asked, here }, setter) {
    if (acknowledged) {
      setStateValue = setter;
      acknowledged.forEach((id) => outbox.delete(id));
      if (!onItsWay.some((id) => outbox.has(id))) takeStep();
    }
    if (order && !ordersFollowed.has(order.id)) {
      ordersFollowed.add(order.id);
      go(order.address);
    } else if (here && !target && (isAt(asked) || isAt(here))) {
      history.replaceState({}, "", here);
      drawnAt = location.href;
      arrival();
      arrival = () => {};
      deliver();
    }
  }

  function clickedPoint({ points }) {
    const { data, pointNumber } = points[0];
    const link = data.meta?.links[pointNumber];
    if (typeof link === "string") go(data.meta.start + link);
  }

  // A chart is made anew at any time, so it is given its listener just before a click.
  addEventListener("pointerdown", ({ target }) => {
    const plot = target.closest?.(".js-plotly-plot");
    plot?.removeListener?.("plotly_click", clickedPoint);
    plot?.on?.("plotly_click", clickedPoint);
  }, true);
  // Streamlit's own links would not wait for what is on its way, and a toast's would open a tab.
  addEventListener("click", (event) => {
    const waiting = outbox.size ? ", a[data-testid*=NavLink], a[data-testid*=DropdownLink]" : "";
    const link = event.target.closest?.(`[data-testid=stToast] a${waiting}`);
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    event.stopPropagation();
    go(link.href);
  }, true);
  addEventListener("beforeunload", (event) => outbox.size && event.preventDefault());

  return { go, send, hear, isAt, isDrawn, hasUnsaved: () => outbox.size > 0 };
}

export default function ({ data, setStateValue }) {
  window.furlscopeTab ??= start();
  window.furlscopeTab.hear(data, setStateValue);
}
