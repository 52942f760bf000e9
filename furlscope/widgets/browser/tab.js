// Moves the tab from address to address, and delivers what the user decides. The other scripts
// reach it as window.furlscope.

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

  const isAt = (address) => spelt(address) === spelt(location.href);
  const isDrawn = () => drawnAt !== null && isAt(drawnAt);

  // A request that is made while the page changes would be in the name of the one that is left.
  function deliver() {
    if (outbox.size && isDrawn()) setStateValue("outbox", [++sent, [...outbox.values()]]);
  }

  function send(event) {
    const id = `${prefix}-${++sent}`;
    outbox.set(id, { ...event, id });
    deliver();
  }

  // Streamlit draws the page at the address whenever it hears that the history has moved.
  function go(address, reveal) {
    const leavesPage = new URL(address, location.href).pathname !== location.pathname;
    if (!isAt(address)) history.pushState({}, "", address);
    arrival = () => {
      if (leavesPage) document.querySelector("[data-testid=stMain]")?.scrollTo(0, 0);
      else document.querySelector(`.st-key-${reveal}`)?.scrollIntoView({ block: "nearest" });
    };
    dispatchEvent(new PopStateEvent("popstate"));
  }

  function hear({ acknowledged, order, asked, here }, setter) {
    if (acknowledged) {
      setStateValue = setter;
      acknowledged.forEach((id) => outbox.delete(id));
    }
    if (order && !ordersFollowed.has(order.id)) {
      ordersFollowed.add(order.id);
      go(order.address);
    } else if (here && (isAt(asked) || isAt(here))) {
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
  addEventListener("beforeunload", (event) => outbox.size && event.preventDefault());

  return { go, send, hear, isAt, isDrawn, hasUnsaved: () => outbox.size > 0 };
}

export default function ({ data, setStateValue }) {
  window.furlscope ??= start();
  window.furlscope.hear(data, setStateValue);
}
